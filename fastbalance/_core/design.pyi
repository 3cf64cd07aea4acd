from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .monitor import Monitor

class DesignPanel:
    def __init__(
        self,
        factors: NDArray[np.float64],
        precision: NDArray[np.float64],
        ceiling: float,
        estimator: int,
        nonnegative: bool,
    ) -> None: ...

class DesignRules:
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
    panel: DesignPanel, sets: NDArray[np.int64], monitor: Monitor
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
    monitor: Monitor,
) -> tuple[
    list[tuple[float, list[int]]],
    NDArray[np.int8],
    NDArray[np.int32],
    NDArray[np.float64],
]: ...
