"""Two ways to improve the side prices on a short list of pairs: long steps, then exact ones."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, sparse

from fastbalance.balance.matching.lagrangian.programs import PairProgram, SideRows, membership
from fastbalance.balance.matching.lagrangian.relaxation import PricedFlow, priced_flow
from fastbalance.balance.matching.problem import TransportPlan
from fastbalance.base.arrays import Floats
from fastbalance.pairs.index import PairIndex, Stopped
from fastbalance.pairs.space import Pairs
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip.highs import solve_relaxation
from fastbalance.solvers.mip.presolve import presolve
from fastbalance.solvers.mip.program import Program

_MOST_FLOWS = 20
_ROUGHLY = 1e-4
_ON_THE_EDGE = 0.999


@dataclass(frozen=True, eq=False)
class Step:
    """The linear program's prices within a box. It ended `inside` if the box did not bind."""

    prices: Floats
    capacity_duals: Floats | None
    value: float
    plan: TransportPlan
    inside: bool


def first_prices(side: SideRows, unit: float) -> Floats:
    """Equal on every level, so that the first flow is the match with no balance at all."""
    prices = np.zeros(len(side))
    if side.may_drop_treated:
        prices[-1] = 2 * unit * side.problem.ratio
    elif side.problem.spec.prices_imbalance:
        prices[:-1] = min(side.problem.penalty, unit)
    elif side.has_shorts:
        prices[:-1], prices[-1] = unit / 2, unit
    return prices


def ascend(
    side: SideRows, start: Floats, index: PairIndex, radius: float, unit: float
) -> tuple[PricedFlow, bool]:
    """L-BFGS within `radius` of the start. Also says whether it ended inside that box.

    A level's curvature grows with its size, which the scaling undoes. Under a budget for the
    shorts, level prices lie between 0 and the budget's, so they move as shares of it.
    """
    problem = side.problem
    on_budget = side.has_shorts and not problem.spec.prices_imbalance
    total = problem.ratio * problem.n_treated
    stretch = np.sqrt(np.append(problem.targets + 1, total / problem.ratio**2 / 4)) / unit
    centre = start.copy()
    floor, ceiling = np.where(np.isinf(side.upper), 0.0, -np.inf), np.full(len(side), np.inf)
    if on_budget:
        floor[-1] = unit / 100
        centre[-1] = ceiling[:-1] = max(start[-1], floor[-1])
    elif not side.may_drop_treated:
        ceiling[-1] = 0.0
        ceiling[:-1] = 2 * problem.penalty if side.has_shorts else np.inf
    centre = np.clip(centre, floor, ceiling)
    best: list[tuple[PricedFlow, Floats]] = []

    def loss(scaled: Floats) -> tuple[float, Floats]:
        point = np.clip(centre + scaled / stretch, floor, ceiling)
        prices, growth = point.copy(), point[-1] / centre[-1] if on_budget else 1.0
        if on_budget:
            prices[:-1] = np.minimum(point[:-1] * growth, point[-1])
        flow = priced_flow(side, prices, index, _ROUGHLY)
        if not best or flow.value > best[0][0].value:
            best[:] = [(flow, point)]
        slope = flow.slope * growth
        if on_budget:
            slope[-1] = side.lower[-1] + (flow.slope * point)[:-1].sum() / centre[-1]
        return -flow.value / unit, -slope / stretch / unit

    box = np.maximum(floor - centre, -radius), np.minimum(ceiling - centre, radius)
    optimize.minimize(
        loss,
        np.zeros(len(side)),
        jac=True,
        method="L-BFGS-B",
        bounds=np.column_stack(box) * stretch[:, None],
        options={"maxfun": _MOST_FLOWS, "maxls": 6, "ftol": 0.02 / total, "maxcor": 20},
    )
    flow, point = best[0]
    return flow, bool(np.abs(point - centre).max() < _ON_THE_EDGE * radius)


def box_step(
    side: SideRows, centre: Floats, pairs: Pairs, radius: float, unit: float, run: Run
) -> Step:
    """The linear program on these pairs. A side row may be missed, at the box's edge price."""
    model = PairProgram(side, pairs, unit)
    program, n_side = model.program, len(side)
    if side.is_linked:
        # A pair's own bound, which the rows imply, would take a share of its control's dual.
        program.upper[: len(pairs.rows)] += 1
    n_rows = len(program.row_lower)
    give = membership(np.arange(n_side), n_rows)
    edges = np.concatenate([centre + radius, radius - centre]) / unit
    problem = side.problem
    most = np.full(2 * n_side, (problem.n_columns + 2.0) * problem.ratio * problem.n_treated)
    program = Program(
        np.append(program.costs, edges),
        sparse.hstack([program.matrix, give, -give]),
        program.row_lower,
        program.row_upper,
        np.append(program.lower, np.zeros(2 * n_side)),
        np.append(program.upper, most),
        np.append(program.integer, np.zeros(2 * n_side, np.bool_)),
    )
    smaller = None if side.is_linked else presolve(program, n_side)
    solution = solve_relaxation(program if smaller is None else smaller.program, run)
    if solution.values is None or solution.duals is None:
        raise Stopped
    point = solution.values if smaller is None else smaller.whole(solution.values)
    prices = side.with_signs(solution.duals[:n_side] * unit)
    step = Step(
        prices,
        None,
        float((program.costs * point).sum()) * unit,
        model.plan(point),
        inside=bool(point[-2 * n_side :].max() < 1e-7),
    )
    if not side.is_linked:
        return step
    capacity_duals = np.zeros(side.problem.space.shape[1])
    capacity_duals[model.controls] = np.maximum(-solution.duals[model.control_rows] * unit, 0)
    return replace(step, capacity_duals=capacity_duals)
