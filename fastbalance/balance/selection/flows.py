"""The cases that are minimum-cost flows on the levels."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from fastbalance.balance.selection.counts import CellCounts, level_totals
from fastbalance.base.arrays import Ints
from fastbalance.cells.keys import examples
from fastbalance.runtime.run import Run
from fastbalance.solvers.flow.network import Network, NetworkSolution
from fastbalance.tables.column import Factor

Engine = Callable[[Network, Run], NetworkSolution]


def largest_subset(
    cells: CellCounts, left: Factor, right: Factor, engine: Engine, run: Run
) -> tuple[Ints, Ints] | None:
    """The most treated, and as many controls, balanced on two margins; None if time ran out.

    This is the paper's Figure 3: keep every treated unit, which leaves a supply at each level of
    one margin and a demand at each of the other, and meet them by keeping a control, which is
    free, or dropping a treated unit, at a cost of 1.
    """
    has_treated, has_controls = np.flatnonzero(cells.treated), np.flatnonzero(cells.controls)
    arc_cells = np.concatenate([has_treated, has_controls])
    costs = np.zeros(len(arc_cells), np.int64)
    costs[: len(has_treated)] = 1
    network = Network(
        tails=left.codes.take(arc_cells),
        heads=right.codes.take(arc_cells) + np.int32(left.n_levels),
        costs=costs,
        capacities=np.concatenate([cells.treated[has_treated], cells.controls[has_controls]]),
        supplies=np.concatenate(
            [level_totals(left, cells.treated), -level_totals(right, cells.treated)]
        ),
    )
    solution = engine(network, run)
    if solution.status != "optimal":
        return None
    treated, controls = cells.treated.copy(), np.zeros(len(cells), np.int64)
    treated[has_treated] -= solution.flow[: len(has_treated)]
    controls[has_controls] = solution.flow[len(has_treated) :]
    return treated, controls


def least_imbalanced(
    cells: CellCounts, chain: Sequence[Factor], other: Factor, ratio: int, engine: Engine, run: Run
) -> Ints | None:
    """Controls for all the treated, with the least imbalance; None if time ran out.

    Each margin in `chain` refines the one before. A control is a unit of flow from the source
    down the chain, through its cell, and through its level of `other` to the sink. It costs 1 at
    each level that has already met its target.
    """
    source, sink, n_nodes = np.zeros(len(cells), np.int32), np.ones(len(cells), np.int32), 2
    nodes = []  # for each margin, each cell's node
    for margin in (*chain, other):
        nodes.append(margin.codes + np.int32(n_nodes))
        n_nodes += margin.n_levels
    used = np.flatnonzero(cells.controls)
    arcs: list[tuple[Any, ...]] = [(nodes[-2][used], nodes[-1][used], 0, cells.controls[used])]
    wanted = ratio * int(cells.treated.sum())
    ends = [*pairwise([source, *nodes[:-1]]), (nodes[-1], sink)]
    for margin, (tails, heads) in zip((*chain, other), ends, strict=True):
        levels = np.flatnonzero(np.bincount(margin.codes))
        example = examples(margin.codes, margin.n_levels)[levels]
        targets = ratio * level_totals(margin, cells.treated)[levels]
        arcs += [(tails[example], heads[example], 0, targets)]
        arcs += [(tails[example], heads[example], 1, wanted - targets)]
    supplies = np.zeros(n_nodes, np.int64)
    supplies[:2] = wanted, -wanted
    network = Network(
        tails=np.concatenate([arc[0] for arc in arcs]),
        heads=np.concatenate([arc[1] for arc in arcs]),
        costs=np.concatenate([np.full(len(arc[0]), arc[2], np.int64) for arc in arcs]),
        capacities=np.concatenate([arc[3] for arc in arcs]),
        supplies=supplies,
    )
    solution = engine(network, run)
    if solution.status != "optimal":
        return None
    controls = np.zeros(len(cells), np.int64)
    controls[used] = solution.flow[: len(used)]
    return controls
