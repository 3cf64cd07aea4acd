from fastbalance.arrays import Codes, Floats

from .monitor import Monitor

def cheapest_matching(
    n_treated: int,
    n_controls: int,
    treated: Codes,
    controls: Codes,
    differences: Floats,
    count: int,
    centre: float,
    slope: float,
    curvature: float,
    monitor: Monitor,
) -> tuple[Codes, Floats, Floats, float]: ...
def find_extremes(
    n_treated: int,
    n_controls: int,
    treated: Codes,
    controls: Codes,
    differences: Floats,
    counts: Codes,
    monitor: Monitor,
) -> list[list[tuple[Codes, float, float]]]: ...
