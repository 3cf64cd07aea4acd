"""Branch and bound on the pairs of small reduced cost, widened until it proves the optimum.

A plan that costs at most the bound plus some slack uses only choices whose reduced costs are
within that slack. So the best plan on such a core is the best of all, if it is within the slack.
"""

import math
from dataclasses import replace

import numpy as np

from fastbalance.balance.matching.lagrangian.incumbent import AIM, Incumbent
from fastbalance.balance.matching.lagrangian.programs import PairProgram, SideRows
from fastbalance.balance.matching.lagrangian.relaxation import Pricing
from fastbalance.pairs.index import PairIndex
from fastbalance.pairs.space import Pairs
from fastbalance.solvers.mip.presolve import presolve
from fastbalance.solvers.mip.program import Program
from fastbalance.solvers.mip.scip import solve_program

MOST_CORE_PAIRS = 1_000_000
_FIRST_CHOICES = 100
_FIRST_CHOICES_A_LEVEL = 4
_FIRST_NODES = 200  # not seconds, so that the answer does not depend on the machine's speed


def branch_and_bound(
    side: SideRows,
    pricing: Pricing,
    best: Incumbent,
    index: PairIndex,
    unit: float,
) -> None:
    """Ends when the distance is proved or the core is too large. Raises Stopped."""
    choices = np.concatenate([pricing.reduced_costs(pricing.near), np.abs(pricing.losses)])
    choices = np.sort(choices[(choices > 1e-9 * unit) & np.isfinite(choices)])
    count = _FIRST_CHOICES + _FIRST_CHOICES_A_LEVEL * len(side)
    slack, nodes = unit / 1e4, _FIRST_NODES
    most_pairs = MOST_CORE_PAIRS + side.problem.ratio * side.problem.n_treated
    while not best.is_closed():
        slack = max(slack, float(choices[:count].max(initial=0)))
        gap = best.cost - pricing.bound
        is_last = gap <= 1.5 * slack
        slack = gap if is_last else slack
        reach = slack + 1e-9 * max(unit, np.abs(pricing.control_prices).max())
        pairs = index.within(pricing.control_prices, pricing.limits(reach), most_pairs)
        is_whole = pairs is not None
        if pairs is None:
            pairs = pricing.near.where(pricing.reduced_costs(pricing.near) <= reach)
        model = PairProgram(side, _with_incumbent(pairs, best, is_last), unit)
        program = _narrowed(model, pricing, reach) if is_whole else model.program
        limit = -1 if is_last or not is_whole else nodes
        bound, finished = _solve(model, program, best, unit, limit)
        if is_whole:
            best.raise_bound(min(bound, pricing.bound + slack))
        if is_last or not is_whole:
            best.is_closed()
            return
        slack, count, nodes = 1.5 * slack, 3 * count, nodes if finished else 3 * nodes


def _with_incumbent(pairs: Pairs, best: Incumbent, wanted: bool) -> Pairs:
    return pairs.union(best.plan.pairs) if wanted and best.plan else pairs.sorted()


def _narrowed(model: PairProgram, pricing: Pricing, slack: float) -> Program:
    """Without the choices, other than pairs, that cost more than the slack."""
    program, side = model.program, model.side
    lower, upper = program.lower.copy(), program.upper.copy()
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    is_full = pricing.capacity_duals[model.controls] > slack
    row_lower[model.control_rows][is_full] = row_upper[model.control_rows][is_full]
    row_upper[: len(side)][pricing.prices > slack] = side.lower[pricing.prices > slack]
    if side.may_drop_treated:
        lower[model.kept] = np.where(pricing.losses < -slack, upper[model.kept], 0)
    upper[model.shorts] *= side.short_prices(pricing.prices) <= slack
    return replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _solve(
    model: PairProgram, program: Program, best: Incumbent, unit: float, nodes: int
) -> tuple[float, bool]:
    """A bound on the core, and whether its search finished."""
    smaller = presolve(program)
    if smaller is None:
        return math.inf, True
    if not smaller.free.any():
        best.offer(model.plan(smaller.fixed))
        return smaller.offset * unit, True
    start = model.point(best.plan)
    solution = solve_program(
        smaller.program,
        best.run,
        start=None if start is None else start[smaller.free],
        absolute_gap=max(AIM, best.run.max_gap) * best.bound / unit,
        emphasis="easy",
        parameters={"limits/totalnodes": nodes},
    )
    if solution.values is not None:
        best.offer(model.plan(smaller.whole(solution.values)))
    if solution.status == "infeasible":
        return math.inf, True
    return (solution.bound + smaller.offset) * unit, solution.status == "optimal"
