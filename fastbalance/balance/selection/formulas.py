"""The cases that need no search, and the bounds that each column gives alone."""

import numpy as np

from fastbalance.balance.selection.counts import CellCounts, level_totals
from fastbalance.base.arrays import Ints
from fastbalance.tables.column import Factor


def pair_within_cells(cells: CellCounts, ratio: int) -> tuple[Ints, Ints]:
    """A finely balanced choice; with one column, the largest."""
    treated = np.minimum(cells.treated, cells.controls // ratio)
    return treated, ratio * treated


def most_at_levels(cells: CellCounts, margin: Factor, ratio: int) -> Ints:
    """The most treated that fine balance can keep at each level."""
    return np.minimum(
        level_totals(margin, cells.treated), level_totals(margin, cells.controls) // ratio
    )


def most_treated(cells: CellCounts, ratio: int) -> int:
    return min(int(most_at_levels(cells, margin, ratio).sum()) for margin in cells.margins)


def least_imbalance(cells: CellCounts, ratio: int) -> int:
    """Each control that a level lacks is one too many at another, so it counts twice."""
    lacking = ratio * cells.treated - cells.controls
    return sum(2 * int(level_totals(margin, lacking).clip(0).sum()) for margin in cells.margins)


def fill_nested(cells: CellCounts, ratio: int) -> Ints:
    """Controls for all the treated, where each margin refines the one before.

    From the finest margin up, each level is filled as near its target as its controls allow.
    Adding a control never deepens a shortage, so every margin reaches its own least imbalance.
    """
    chosen = np.zeros(len(cells), np.int64)
    for margin in (*reversed(cells.margins), cells.crossed([])):
        room = cells.controls - chosen
        wanted = np.minimum(
            level_totals(margin, ratio * cells.treated - chosen), level_totals(margin, room)
        )
        chosen += _apportion(margin, wanted, room)
    return chosen


def _apportion(margin: Factor, wanted: Ints, room: Ints) -> Ints:
    """Each level's `wanted`, shared among its cells in proportion to their room."""
    if not wanted.any():
        return np.zeros_like(room)
    if np.bincount(margin.codes).max() == 1:  # one cell a level, as the finest margin often has
        return wanted[margin.codes]
    order = np.argsort(margin.codes, kind="stable")
    level, available = margin.codes[order], level_totals(margin, room)
    through = np.cumsum(room[order]) - (np.cumsum(available) - available)[level]
    exact = object if int(wanted.max()) * int(available.max()) >= 2**63 else np.int64
    amount, whole = wanted[level].astype(exact), np.maximum(available[level], 1)
    shares = np.empty_like(room)
    shares[order] = through * amount // whole - (through - room[order]) * amount // whole
    return shares
