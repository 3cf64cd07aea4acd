"""Plans that meet the side rows, made from counts for each cell."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from fastbalance.arrays import AnyArray, Codes, Ints
from fastbalance.balance.matching.flows import solve_natively
from fastbalance.balance.matching.hard.programs import SideRows, membership
from fastbalance.balance.matching.problem import Cells, Plan, Problem, earlier_totals, totals
from fastbalance.balance.matching.tiers import Blocked, check_feasible
from fastbalance.run import Run
from fastbalance.solvers.assignment import HubNetwork, assign
from fastbalance.solvers.highs import solve_relaxation
from fastbalance.solvers.pair_space import PairIndex
from fastbalance.solvers.presolve import presolve
from fastbalance.solvers.program import Program
from fastbalance.solvers.scip import solve_program

_SPARE_CELLS_A_ROW = 8
_NODES = 50


@dataclass(frozen=True, eq=False)
class Counts:
    """Units kept in each treated cell, under "subset" only, and in each control cell."""

    treated: Ints
    controls: Ints


def pair_off(problem: Problem, counts: Counts, index: PairIndex) -> Plan:
    """Any plan with these counts, at once, where every pair within a stratum is allowed."""
    rules = problem.space.rules
    sent = problem.ratio * kept_units(problem, counts, np.zeros(len(problem.treated_sizes)))
    cells, sizes = problem.control_cells, problem.control_sizes
    used = _fill(cells.of_unit, sizes, counts.controls, np.zeros(len(sizes)))
    rows, controls = (
        np.repeat(order := np.argsort(strata, kind="stable"), amounts[order])
        for strata, amounts in ((rules.treated_strata, sent), (rules.control_strata, used))
    )
    return Plan(index.pairs(rows, controls), np.ones(len(rows), np.int64)).plus()


def within_cells(problem: Problem, run: Run) -> Plan:
    """A subset whose pairs agree on every column, and so balance whichever of them are kept."""
    rules, n_rows = problem.space.rules, len(problem.treated_sizes)
    levels = np.concatenate([problem.treated_levels, problem.control_levels])
    strata = np.concatenate([rules.treated_strata, rules.control_strata])
    cells = Cells.of(levels, strata, np.ones(len(strata), np.int64)).of_unit
    space = replace(problem.space, rules=rules.with_strata(cells[:n_rows], cells[n_rows:]))
    slots = problem.ratio * problem.treated_sizes
    singly = replace(problem.without_balance(), space=space, ratio=1, treated_sizes=slots)
    plan = solve_natively(singly, run).plan
    in_sets = problem.row_totals(plan) // problem.ratio * problem.ratio
    return Plan(
        plan.pairs, _fill(plan.pairs.rows, plan.amounts, in_sets, plan.pairs.distances)
    ).plus()


def nearest_counts(side: SideRows, plan: Plan, run: Run) -> Counts | None:
    """Counts that meet the side rows and the strata, and differ little from the plan's."""
    problem, ratio = side.problem, side.problem.ratio
    treated, controls = problem.treated_cells, problem.control_cells
    n_strata, n_kept = problem.space.rules.n_strata, len(treated) * side.is_subset
    now = totals(controls.of_unit, problem.control_totals(plan), len(controls))
    sent = ratio * totals(treated.strata, treated.sizes, n_strata) * (not side.is_subset)
    if side.is_subset:
        now = np.append(now, totals(treated.of_unit, problem.row_totals(plan), n_kept) // ratio)
    effect = sparse.block_array(
        [
            [side.of_controls(controls.levels), side.of_kept(treated.levels[:n_kept])],
            [
                membership(controls.strata, n_strata),
                -ratio * membership(treated.strata[:n_kept], n_strata),
            ],
        ],
        format="csc",
    )
    shorts = sparse.vstack([side.of_shorts(), sparse.csc_array((n_strata, len(side.most_short)))])
    room = np.append(controls.sizes, treated.sizes[:n_kept]) - now
    upper = np.concatenate([room, now, side.most_short], dtype=np.float64)
    # Uneven costs make the relaxation's optimum unique, and favour cells with plenty of units.
    costs = 1 + np.concatenate([1 / (room + 1), 1 / (now + 1)])
    program = Program(
        np.append(costs, np.zeros(len(side.most_short))),
        sparse.hstack([effect, -effect, shorts], format="csc"),
        np.append(side.lower, sent) - effect @ now,
        np.append(side.upper, sent) - effect @ now,
        np.zeros(len(upper)),
        upper,
        np.ones(len(upper), np.bool_),
    )
    changes = _whole_point(program, run)
    if changes is None:
        return None
    counts = now + changes[: len(now)] - changes[len(now) : 2 * len(now)]
    return Counts(counts[len(controls) :], counts[: len(controls)])


def rematch(problem: Problem, counts: Counts, plan: Plan, run: Run, *, afresh: bool) -> Plan | None:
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
    held = Plan(plan.pairs, amounts)

    supplies -= problem.row_totals(held)
    demands = counts.controls - totals(held_cells, amounts, len(cells))
    room = (problem.control_sizes - problem.control_totals(held)) * (demands > 0)[cells.of_unit]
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
    return held.plus(Plan(pairs, flow.amounts))


def kept_units(problem: Problem, counts: Counts, rank: AnyArray) -> Ints:
    """By row. Within a cell, the lowest ranks are kept."""
    if problem.mode != "subset":
        return problem.treated_sizes
    return _fill(problem.treated_cells.of_unit, problem.treated_sizes, counts.treated, rank)


def _fill(groups: Codes, sizes: Ints, quotas: Ints, rank: AnyArray) -> Ints:
    """Each group's quota, shared out over its members from the lowest rank up."""
    order = np.lexsort((rank, groups))
    shares = np.empty_like(sizes)
    left = quotas[groups[order]] - earlier_totals(groups[order], sizes[order])
    shares[order] = np.clip(left, 0, sizes[order])
    return shares


def _whole_point(program: Program, run: Run) -> Ints | None:
    """A good point, from the relaxation and a short search around it."""
    relaxed = solve_relaxation(program, run)
    if relaxed.values is None or relaxed.duals is None:
        return None
    point = np.round(relaxed.values)
    if not program.admits(point):
        reduced = np.abs(program.costs - program.matrix.T @ relaxed.duals)
        is_free = np.abs(relaxed.values - point) > 1e-6
        order = np.argsort(np.where(program.upper > 0, reduced, np.inf), kind="stable")
        is_free[order[: _SPARE_CELLS_A_ROW * len(program.row_lower)]] = True
        lower, upper = np.where(is_free, 0, point), np.where(is_free, program.upper, point)
        smaller = presolve(replace(program, lower=lower, upper=upper))
        if smaller is None:
            return None
        limits = {"limits/totalnodes": _NODES, "limits/solutions": 1}
        values = solve_program(smaller.program, run, emphasis="easy", parameters=limits).values
        if values is None:
            return None
        point = smaller.whole(values)
    return point.astype(np.int64)
