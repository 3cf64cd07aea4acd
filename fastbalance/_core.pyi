from collections.abc import Callable, Sequence
from typing import Literal, Never, type_check_only

import numpy as np
from numpy.typing import NDArray

from fastbalance.base.arrays import AnyArray, Codes, Floats, Ints, Mask

@type_check_only
class _Pybind11Type(type): ...

class Monitor(metaclass=_Pybind11Type):
    def __init__(
        self, seconds: float, threads: int, on_tick: Callable[[float, float], bool]
    ) -> None: ...
    @property
    def stopped(self) -> bool: ...

def report_memory_crashes(output: str, error: str, exit_code: int) -> None: ...
def phased_flow(
    tails: Codes, heads: Codes, costs: Ints, capacities: Ints, supplies: Ints, monitor: Monitor
) -> tuple[Literal["optimal", "infeasible", "stopped"], Ints, Ints, NDArray[np.uint8]]: ...
def tally_cells(
    digits: Sequence[tuple[AnyArray, int, int]], monitor: Monitor
) -> tuple[NDArray[np.uint64], Ints] | None: ...
def rank_cells(digits: Sequence[tuple[AnyArray, int, int]]) -> tuple[Codes, NDArray[np.uint64]]: ...
def count_sides(cells: Codes, is_treated: Mask, n_cells: int, threads: int) -> AnyArray: ...
def balance_grid(quotas: AnyArray, n_columns: int, monitor: Monitor) -> bool: ...
def draw_units(
    cells: Codes, is_treated: Mask, quotas: AnyArray, seed: int, first_position: int, threads: int
) -> Mask: ...
def list_taken(taken: Mask, is_treated: Mask, threads: int) -> tuple[Ints, Ints]: ...
def integer_simplex(
    tails: Codes, heads: Codes, costs: Ints, capacities: Ints, supplies: Ints, monitor: Monitor
) -> tuple[Ints, Ints, float]: ...
def real_simplex(
    tails: Codes, heads: Codes, costs: Floats, capacities: Ints, supplies: Ints, monitor: Monitor
) -> tuple[Ints, Floats, float]: ...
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
def round_and_repair(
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
    cost_weight: float,
    max_excursion: int,
    monitor: Monitor,
) -> Floats | None: ...

class NativeIndex(metaclass=_Pybind11Type):
    def __init__(self, *args: Never, **kwargs: Never) -> None: ...
    @staticmethod
    def of_points(rules: object, points: object, monitor: Monitor) -> NativeIndex: ...
    @staticmethod
    def of_matrix(rules: object, matrix: object) -> NativeIndex: ...
    def cheapest(
        self, prices: Floats, counts: Ints, limits: Floats, cap: int, monitor: Monitor
    ) -> tuple[Codes, Codes, Floats] | None: ...
    def sample(
        self, prices: Floats, counts: Ints, limits: Floats, salt: int, monitor: Monitor
    ) -> tuple[Codes, Codes, Floats] | None: ...
    def distances(self, rows: Codes, controls: Codes) -> Floats: ...

def assign(
    index: NativeIndex,
    network: object,
    hub_prices: Floats,
    tolerance: float,
    path_work: int,
    monitor: Monitor,
) -> tuple[Codes, Codes, Ints, Floats, Floats, float] | None: ...
def flow_on_line(
    network: object,
    hub_prices: Floats,
    units: Codes,
    positions: Floats,
    strata: Codes,
    monitor: Monitor,
) -> tuple[Ints, Floats, Floats, float] | None: ...
def controls_used_on_line(
    positions: Floats, is_treated: NDArray[np.uint8], strata: Codes, ratio: int
) -> NDArray[np.uint8]: ...
def match_in_bands(
    row_positions: Floats,
    control_positions: Floats,
    starts: Ints,
    ends: Ints,
    places: Ints,
    ratio: int,
    squared: bool,
    most_choices: float,
    monitor: Monitor,
) -> Codes | None: ...
def distinct_rows(numbers: Floats, codes: Codes) -> tuple[Codes, Codes]: ...

class DesignPanel(metaclass=_Pybind11Type):
    def __init__(
        self,
        factors: NDArray[np.float64],
        precision: NDArray[np.float64],
        ceiling: float,
        estimator: int,
        nonnegative: bool,
    ) -> None: ...

class DesignRules(metaclass=_Pybind11Type):
    def __init__(
        self,
        sizes: NDArray[np.int32],
        standing: NDArray[np.int8],
        loads: NDArray[np.float64],
        limits: NDArray[np.float64],
        conflicts: NDArray[np.int32],
    ) -> None: ...

def design_cost_rows(
    panel: DesignPanel, rules: DesignRules, exact: bool, monitor: Monitor
) -> NDArray[np.float64]: ...
def design_scores(
    panel: DesignPanel, sets: NDArray[np.int64], penalty: float, monitor: Monitor
) -> NDArray[np.float64]: ...
def design_weights(
    panel: DesignPanel, treated: Sequence[int], monitor: Monitor
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
def search_designs(
    panel: DesignPanel,
    rules: DesignRules,
    cost_rows: NDArray[np.float64],
    found: Sequence[tuple[float, Sequence[int]]],
    nodes: tuple[NDArray[np.int8], NDArray[np.int32], NDArray[np.float64]] | None,
    top: int,
    seed: int,
    polish: bool,
    budget: float,
    max_gap: float,
    monitor: Monitor,
) -> tuple[
    list[tuple[float, list[int]]],
    NDArray[np.int8],
    NDArray[np.int32],
    NDArray[np.float64],
]: ...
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
    max_gap: float = 0.0,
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
    max_gap: float = 0.0,
) -> tuple[Codes, float]: ...
