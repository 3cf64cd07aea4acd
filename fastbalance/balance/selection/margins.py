"""How the balance columns relate: which refine others, and how to cross them into two."""

import math
from collections.abc import Sequence

import numpy as np

from fastbalance.balance.selection.counts import CellCounts
from fastbalance.tables.column import Factor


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
