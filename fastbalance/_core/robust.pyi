from fastbalance.arrays import Codes, Floats

from .monitor import Monitor

def largest_matching(
    n_treated: int, n_controls: int, treated: Codes, controls: Codes, monitor: Monitor
) -> Codes: ...
def find_extremes(
    n_treated: int,
    n_controls: int,
    treated: Codes,
    controls: Codes,
    differences: Floats,
    counts: Codes,
    monitor: Monitor,
) -> list[list[tuple[Codes, float, Codes, Codes]]]: ...
def branch_toward_zero(
    n_treated: int,
    n_controls: int,
    treated: Codes,
    controls: Codes,
    differences: Floats,
    sign: int,
    start: Codes,
    most_work: float,
    monitor: Monitor,
) -> tuple[Codes, float]: ...
