from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from fastbalance.arrays import AnyArray, Codes, Ints, Mask

from .monitor import Monitor

def phased_flow(
    tails: Codes, heads: Codes, costs: Ints, capacities: Ints, supplies: Ints, monitor: Monitor
) -> tuple[Literal["optimal", "infeasible", "stopped"], Ints, Ints, NDArray[np.uint8]]: ...
def tally_cells(
    digits: Sequence[tuple[AnyArray, int, int]], monitor: Monitor
) -> tuple[NDArray[np.uint64], Ints] | None: ...
def rank_cells(digits: Sequence[tuple[AnyArray, int, int]]) -> tuple[Codes, NDArray[np.uint64]]: ...
def count_sides(
    cells: Codes, is_treated: Mask, n_cells: int, threads: int = 1
) -> NDArray[np.uint32]: ...
def balance_grid(urns: NDArray[np.uint32], n_columns: int, monitor: Monitor) -> bool: ...
def draw_units(
    cells: Codes,
    is_treated: Mask,
    urns: NDArray[np.uint32],
    seed: int,
    first_position: int,
    threads: int = 1,
) -> Mask: ...
