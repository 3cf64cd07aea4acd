"""Which units fill each cell's count: a random draw, since files are often sorted."""

import numpy as np

from fastbalance import _core
from fastbalance.arrays import AnyArray, Codes, Ints, Mask
from fastbalance.balance.selection.counts import CellCounts
from fastbalance.limits import check_limit


def fill_urns(cells: CellCounts, treated: Ints, controls: Ints) -> AnyArray:
    """For each cell's controls and then its treated: how many are left to see, and to take."""
    largest = max(int(cells.treated.max()), int(cells.controls.max()))
    check_limit(largest, 2**32 - 1, "rows in one cell", "Split the table.")
    urns = np.empty((len(cells), 2, 2), np.uint32)
    urns[:, 0, 0], urns[:, 0, 1] = cells.controls, controls
    urns[:, 1, 0], urns[:, 1, 1] = cells.treated, treated
    return urns


def draw(
    unit_cells: Codes,
    is_treated: Mask,
    urns: AnyArray,
    seed: int,
    first_unit: int = 0,
    threads: int = 1,
) -> Mask:
    """Which of these units are taken. The urns are left ready for the units that follow."""
    mixed = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
    return _core.draw_units(unit_cells, is_treated, urns, mixed, first_unit, threads)
