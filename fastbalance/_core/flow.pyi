from fastbalance.arrays import Codes, Floats, Ints

from .monitor import Monitor

def integer_simplex(
    tails: Codes, heads: Codes, costs: Ints, capacities: Ints, supplies: Ints, monitor: Monitor
) -> tuple[Ints, Ints, float]: ...
def real_simplex(
    tails: Codes, heads: Codes, costs: Floats, capacities: Ints, supplies: Ints, monitor: Monitor
) -> tuple[Ints, Floats, float]: ...
