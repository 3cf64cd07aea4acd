"""Identical units merged into one, and a plan for them spread back over the units."""

from dataclasses import dataclass, replace

import numpy as np

from fastbalance.balance.matching.problem import Problem, TransportPlan, earlier_totals, totals
from fastbalance.base.arrays import AnyArray, Codes, Ints
from fastbalance.cells.distinct import distinct_rows
from fastbalance.pairs.space import Pairs, PairSpace, Points


@dataclass(frozen=True, eq=False)
class Merged:
    """`row_of` and `control_of` give each original's place in the smaller space."""

    space: PairSpace
    row_of: Codes
    control_of: Codes
    first_rows: Codes
    first_controls: Codes

    def row_totals(self, amounts: Ints) -> Ints:
        return totals(self.row_of, amounts, len(self.first_rows))

    def control_totals(self, amounts: Ints) -> Ints:
        return totals(self.control_of, amounts, len(self.first_controls))


def merge(space: PairSpace, row_labels: AnyArray, control_labels: AnyArray) -> Merged:
    """Merge the units that agree in their labels, their point and the pairs they may form."""
    rules, points = space.rules, space.geometry
    if isinstance(points, Points):
        row_of, rows = distinct_rows(
            points.treated, row_labels, rules.treated_strata, rules.lowest, rules.highest
        )
        control_of, controls = distinct_rows(
            points.controls, control_labels, rules.control_strata, rules.ranks
        )
        if (len(rows), len(controls)) != space.shape:
            return Merged(space.take(rows, controls), row_of, control_of, rows, controls)
    rows, controls = (np.arange(count, dtype=np.int32) for count in space.shape)
    return Merged(space, rows, controls, rows, controls)


def merge_problem(problem: Problem) -> tuple[Problem, Merged]:
    keeps_all = not problem.spec.may_drop_treated
    row_labels = problem.treated_levels[:, :0] if keeps_all else problem.treated_levels
    merged = merge(problem.space, row_labels, problem.control_levels)
    smaller = replace(
        problem,
        space=merged.space,
        treated_sizes=merged.row_totals(problem.treated_sizes),
        control_sizes=merged.control_totals(problem.control_sizes),
        treated_levels=problem.treated_levels[merged.first_rows],
        control_levels=problem.control_levels[merged.first_controls],
        unmerged=(problem.unmerged or problem) if keeps_all else None,
    )
    return smaller, merged


def unmerge(
    plan: TransportPlan, merged: Merged, row_room: Ints, control_room: Ints, seed: int
) -> TransportPlan:
    """The plan for the originals, each of which takes up to its room in pairs.

    Among equals the choice is random, since files are often sorted by date or outcome.
    """
    random = np.random.default_rng(seed)
    each = plan.pairs.where(np.repeat(np.arange(len(plan.amounts)), plan.amounts))
    rows = _share_out(each.rows, merged.row_of, row_room, random)
    controls = _share_out(each.controls, merged.control_of, control_room, random)
    return TransportPlan.of_single(Pairs(rows, controls, each.distances))


def _share_out(groups: Codes, group_of: Codes, room: Ints, random: np.random.Generator) -> Codes:
    """A member of its group for each item, filling one member before the next."""
    if group_of[-1] == len(group_of) - 1:
        return groups  # every group is one unit
    shuffled = random.permutation(len(group_of))
    members = shuffled[_stable_order(group_of[shuffled])]
    slots = np.repeat(members, room[members]).astype(np.int32)
    group_room = totals(group_of, room, 0)
    order = _stable_order(groups)
    place = earlier_totals(groups[order], np.ones(len(groups), np.int64))
    chosen = np.empty(len(groups), np.int32)
    chosen[order] = slots[(np.cumsum(group_room) - group_room)[groups[order]] + place]
    return chosen


def _stable_order(codes: Codes) -> Ints:
    # NumPy sorts 16-bit integers by radix.
    narrow = codes.astype(np.uint16) if codes.max(initial=0) < 2**16 else codes
    return np.argsort(narrow, kind="stable")
