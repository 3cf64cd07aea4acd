from fastbalance.arrays import Codes, Floats, Ints

from .monitor import Monitor

def interior_point(
    starts: Ints,
    rows: Codes,
    values: Floats,
    costs: Floats,
    targets: Floats,
    upper: Floats,
    tolerance: float,
    monitor: Monitor,
) -> tuple[Floats, Floats, bool]: ...
def walk_to_whole(
    starts: Ints,
    rows: Codes,
    values: Floats,
    row_lower: Floats,
    row_upper: Floats,
    upper: Floats,
    prices: Floats,
    budget: float,
    start: Floats,
    seed: int,
    patience: int,
    thrift: float,
    leash: int,
    monitor: Monitor,
) -> Floats | None: ...
