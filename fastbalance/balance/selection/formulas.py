"""What the margins say alone: formulas, bounds, and which of them refine others."""

import math
from collections.abc import Sequence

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


def _refines(fine: Factor, coarse: Factor) -> bool:
    """Whether each level of `fine` lies within one level of `coarse`."""
    if fine.n_levels < coarse.n_levels:
        return False
    parent = np.empty(fine.n_levels, np.int32)
    # A sample settles most pairs at once.
    for step in (len(fine.codes) // 4096 + 1, 1):
        parent[fine.codes[::step]] = coarse.codes[::step]
        if not np.array_equal(parent[fine.codes[::step]], coarse.codes[::step]):
            return False
    return True


def finest(margins: Sequence[Factor]) -> list[Factor]:
    """Without the margins that are finely balanced whenever another is."""
    kept: list[Factor] = []
    for margin in sorted(margins, key=lambda margin: -margin.n_levels):
        if not any(_refines(finer, margin) for finer in kept):
            kept.append(margin)
    return [margin for margin in margins if margin in kept]


def longest_chain(margins: Sequence[Factor]) -> tuple[list[Factor], list[Factor]]:
    """The most margins of which each refines the one before, and the rest."""
    chains: list[list[Factor]] = [[]]
    for margin in sorted(margins, key=lambda margin: margin.n_levels):
        below = (chain for chain in chains if not chain or _refines(margin, chain[-1]))
        chains.append([*max(below, key=len), margin])
    longest = max(chains, key=len)
    return longest, [margin for margin in margins if margin not in longest]


def two_sides(cells: CellCounts) -> tuple[Factor, Factor]:
    """The margins crossed into two, with as nearly equal numbers of levels as comes easily."""
    sides: tuple[list[Factor], list[Factor]] = ([], [])
    for margin in sorted(cells.margins, key=lambda margin: -margin.n_levels):
        min(sides, key=lambda side: math.prod(m.n_levels for m in side)).append(margin)
    return cells.crossed(sides[0]), cells.crossed(sides[1])
