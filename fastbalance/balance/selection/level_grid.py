"""The largest subset on two columns at ratio 1, where the grid of their levels is well filled."""

from collections.abc import Sequence

import numpy as np

from fastbalance.balance.selection.counts import CellCounts
from fastbalance.base.arrays import AnyArray, Ints, Mask
from fastbalance.cells.draws import (
    CONTROLS,
    LEFT,
    MOST_UNITS,
    TREATED,
    WANTED,
    balance_grid,
    count_into_quotas,
    draw,
    empty_quotas,
)
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Factor

_MOST_CELLS_A_UNIT = 4
_MOST_CELLS = 2**26


def fits_a_grid(left: Factor, right: Factor, n_units: int) -> bool:
    most = min(_MOST_CELLS_A_UNIT * n_units, _MOST_CELLS)
    return left.n_levels * right.n_levels <= most and n_units <= MOST_UNITS


def subset_of_cells(
    cells: CellCounts, left: Factor, right: Factor, run: Run
) -> tuple[Ints, Ints] | None:
    """The treated and controls to keep in each cell; None if time ran out."""
    places = left.codes * np.int32(right.n_levels) + right.codes
    quotas = empty_quotas(left.n_levels * right.n_levels, cells.largest)
    quotas[places, CONTROLS, LEFT], quotas[places, TREATED, LEFT] = cells.controls, cells.treated
    if not balance_grid(quotas, right.n_levels, run):
        return None
    controls, treated = quotas.take(places, axis=0)[:, :, WANTED].T
    return treated.astype(np.int64), controls.astype(np.int64)


def subset_of_units(factors: Sequence[Factor], is_treated: Mask, run: Run) -> Mask | None:
    """The same answer straight from the rows, with no list of cells made; None if there is none."""
    left, right = sorted(factors, key=lambda factor: -factor.n_levels)
    if not fits_a_grid(left, right, len(is_treated)):
        return None
    places = left.codes * np.int32(right.n_levels)
    places += right.codes
    quotas = count_into_quotas(places, is_treated, left.n_levels * right.n_levels, run.threads)
    if not balance_grid(quotas, right.n_levels, run):
        return None
    _check(quotas.reshape(left.n_levels, right.n_levels, 2, 2))
    taken = draw(places, is_treated, quotas, run.seed, threads=run.threads)
    return taken if taken.any() else None


def _check(grid: AnyArray) -> None:
    # Sums modulo 2³² are exact, as there are fewer units than that.
    surplus = np.subtract(grid[..., CONTROLS, WANTED], grid[..., TREATED, WANTED], dtype=np.uint32)
    if any(surplus.sum(axis, np.uint32).any() for axis in (0, 1)):
        raise RuntimeError("the flow on the grid of levels is not balanced; please report it")
