"""Plans that meet the side rows, made from counts for each cell or from prices."""

from dataclasses import replace

import numpy as np

from fastbalance.balance.matching.flow.assignment import assign
from fastbalance.balance.matching.flow.earlier_stages import Blocked, check_feasible
from fastbalance.balance.matching.flow.solve import solve_natively
from fastbalance.balance.matching.hub_network import HubNetwork
from fastbalance.balance.matching.lagrangian.counts import KeptCounts
from fastbalance.balance.matching.problem import (
    NoMatching,
    Problem,
    TransportPlan,
    earlier_totals,
    totals,
)
from fastbalance.balance.specification import AT_MOST_ONE
from fastbalance.base.arrays import AnyArray, Codes, Floats, Ints
from fastbalance.cells.distinct import distinct_codes
from fastbalance.pairs.index import PairIndex
from fastbalance.pairs.space import PairSpace
from fastbalance.runtime.run import Run


def pair_off(problem: Problem, counts: KeptCounts, index: PairIndex) -> TransportPlan:
    """Any plan with these counts, at once, where every pair within a stratum is allowed."""
    rules = problem.space.rules
    sent = problem.ratio * kept_units(problem, counts, np.zeros(len(problem.treated_sizes)))
    cells, sizes = problem.control_cells, problem.control_sizes
    used = _fill(cells.of_unit, sizes, counts.controls, np.zeros(len(sizes)))
    rows, controls = (
        np.repeat(order := np.argsort(strata, kind="stable"), amounts[order])
        for strata, amounts in ((rules.treated_strata, sent), (rules.control_strata, used))
    )
    return TransportPlan.of_single(index.pairs(rows, controls)).plus()


def within_cells(problem: Problem, run: Run) -> TransportPlan:
    """A subset whose pairs agree on every column, and so balance whichever of them are kept."""
    rules, n_rows = problem.space.rules, len(problem.treated_sizes)
    levels = np.concatenate([problem.treated_levels, problem.control_levels])
    strata = np.concatenate([rules.treated_strata, rules.control_strata])
    cells = distinct_codes(levels, strata)[0]
    space = replace(problem.space, rules=rules.with_strata(cells[:n_rows], cells[n_rows:]))
    spec = replace(problem.spec, treated=AT_MOST_ONE)
    singly = replace(
        problem.without_balance(), spec=spec, space=space, treated_sizes=problem.supplies
    )
    plan = solve_natively(singly, run).plan
    in_sets = problem.row_totals(plan) // problem.ratio * problem.ratio
    return TransportPlan(
        plan.pairs, _fill(plan.pairs.rows, plan.amounts, in_sets, plan.pairs.distances)
    ).plus()


def of_kept(problem: Problem, kept: Ints, run: Run) -> TransportPlan | None:
    """The best plan for these units of each row, ignoring balance; None if there is none."""
    rows = np.flatnonzero(kept).astype(np.int32)
    only_kept = replace(
        problem.without_balance(),
        space=problem.space.take(rows, np.arange(len(problem.control_sizes))),
        treated_sizes=kept[rows],
        treated_levels=problem.treated_levels[rows, :0],
        spec=problem.spec.keeping_all(),
    )
    try:
        plan = solve_natively(only_kept, run).plan
    except NoMatching:
        return None
    return TransportPlan(plan.pairs._replace(rows=rows[plan.pairs.rows]), plan.amounts).plus()


def rematch(
    problem: Problem, counts: KeptCounts, plan: TransportPlan, run: Run, *, afresh: bool
) -> TransportPlan | None:
    """A plan with these counts, which unless `afresh` keeps all it can of the given plan.

    None if the allowed pairs rule that out.
    """
    ratio, cells = problem.ratio, problem.control_cells
    filled, n_rows = problem.row_totals(plan), len(problem.treated_sizes)
    spent = np.bincount(plan.pairs.rows, plan.pairs.distances * plan.amounts, n_rows)
    mean = spent / np.maximum(filled, 1)
    rank = mean / (2 * mean.max() or 1) - filled / problem.treated_sizes
    supplies = ratio * kept_units(problem, counts, rank)
    amounts = plan.amounts * (not afresh)
    amounts = _fill(plan.pairs.rows, amounts, supplies, plan.pairs.distances)
    held_cells = cells.of_unit[plan.pairs.controls]
    amounts = _fill(held_cells, amounts, counts.controls, plan.pairs.distances)
    held = TransportPlan(plan.pairs, amounts)

    supplies -= problem.row_totals(held)
    demands = counts.controls - totals(held_cells, amounts, len(cells))
    room = (problem.capacities - problem.control_totals(held)) * (demands > 0)[cells.of_unit]
    rows, controls = np.flatnonzero(supplies), np.flatnonzero(room)
    if len(rows) == 0:
        return held.plus()
    space = problem.space.take(rows, controls)
    network = HubNetwork(
        row_supplies=supplies[rows],
        control_capacities=room[controls],
        control_hubs=cells.of_unit[controls],
        hub_supplies=-demands,
    )
    try:
        if not space.strata_decide:
            check_feasible(space, network, run)
    except Blocked:
        return None
    flow = assign(network, PairIndex(space, run))
    pairs = flow.pairs._replace(
        rows=rows[flow.pairs.rows].astype(np.int32),
        controls=controls[flow.pairs.controls].astype(np.int32),
    )
    return held.plus(TransportPlan(pairs, flow.amounts))


def kept_units(problem: Problem, counts: KeptCounts, rank: AnyArray) -> Ints:
    """By row. Within a cell, the lowest ranks are kept."""
    if not problem.spec.may_drop_treated:
        return problem.treated_sizes
    return _fill(problem.treated_cells.of_unit, problem.treated_sizes, counts.treated, rank)


def _fill(groups: Codes, sizes: Ints, quotas: Ints, rank: AnyArray) -> Ints:
    """Each group's quota, shared out over its members from the lowest rank up."""
    order = np.lexsort((rank, groups))
    shares = np.empty_like(sizes)
    left = quotas[groups[order]] - earlier_totals(groups[order], sizes[order])
    shares[order] = np.clip(left, 0, sizes[order])
    return shares


def balance_sequentially(
    problem: Problem, supplies: Ints, targets: Ints, prices: Floats, listed: PairSpace, run: Run
) -> TransportPlan | None:
    """Each row gets `supplies` controls and each level gives `targets`; None if this way fails.

    The columns are balanced one after another, each by a flow. Once one is, a pair may change its
    control only for another at the same level; the prices of those to come keep them nearly
    balanced meanwhile. The first, which has the most levels, draws on the `listed` pairs alone.
    """
    cells, rules = problem.control_cells, problem.space.rules
    everyone = np.arange(len(problem.control_sizes))
    rows = np.flatnonzero(supplies).astype(np.int32)
    supplies, space = supplies[rows], listed.take(rows, everyone)
    plan = None
    for column in range(problem.n_columns):
        if plan is not None:
            groups = distinct_codes(problem.control_levels[:, :column], rules.control_strata)[0]
            rows, supplies = plan.pairs.rows, plan.amounts
            space = problem.space.take(rows, everyone)
            space = replace(
                space, rules=space.rules.with_strata(groups[plan.pairs.controls], groups)
            )
        later, cell_of = _later_levels(cells.levels, column)
        costs = -prices[later[:, 1:]].sum(axis=1)
        costs -= costs.min()
        wanted = targets * (problem.level_columns == column)
        network = HubNetwork(
            row_supplies=supplies,
            control_capacities=problem.capacities,
            control_hubs=cell_of[cells.of_unit] + np.int32(len(wanted)),
            hub_supplies=np.append(-wanted, np.zeros(len(later), np.int64)),
            arc_tails=np.arange(len(later), dtype=np.int32) + np.int32(len(wanted)),
            arc_heads=np.ascontiguousarray(later[:, 0]),
            arc_capacities=np.full(len(later), supplies.sum()),
            arc_costs=costs,
        )
        try:
            check_feasible(space, network, run)
        except Blocked:
            return None
        level_prices = prices[:-1].max() - prices[:-1]
        start = np.append(level_prices, level_prices[later[:, 0]] + costs)
        flow = assign(network, PairIndex(space, run), start)
        plan = TransportPlan(flow.pairs._replace(rows=rows[flow.pairs.rows]), flow.amounts).plus()
    return plan


def _later_levels(levels: Codes, column: int) -> tuple[Codes, Codes]:
    """The distinct combinations of this column and those after it, and each cell's."""
    combination, first = distinct_codes(levels[:, column:])
    return levels[first, column:], combination
