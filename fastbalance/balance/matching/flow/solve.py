"""The polynomial cases, solved by the native kernel or by LEMON."""

import numpy as np

from fastbalance.balance.matching.flow.assignment import assign
from fastbalance.balance.matching.flow.earlier_stages import solve_earlier_stages
from fastbalance.balance.matching.flow.networks import StagedFlow, listed_network, staged_flow
from fastbalance.balance.matching.problem import MatchSolution, NoMatching, Problem, TransportPlan
from fastbalance.base.limits import MOST_LEMON_ARCS
from fastbalance.base.result import FLOW_TOLERANCE
from fastbalance.pairs.allowed import list_pairs
from fastbalance.pairs.index import PairIndex, Stopped
from fastbalance.runtime.run import Run


def solve_natively(problem: Problem, run: Run) -> MatchSolution:
    flow = _last_stage(problem, run)
    run.step("matching")
    assignment = assign(flow.network, PairIndex(flow.space, run))
    plan = TransportPlan(assignment.pairs, assignment.amounts)
    way = "along the sorted scores" if assignment.on_line else "over all allowed pairs"
    bound = max(problem.cost(plan) - assignment.slack, 0.0)
    return MatchSolution(plan, bound, f"minimum-cost flow {way}", FLOW_TOLERANCE)


def solve_by_lemon(problem: Problem, run: Run) -> MatchSolution:
    from fastbalance.solvers.flow.lemon import solve_with_lemon

    flow = _last_stage(problem, run)
    pairs = list_pairs(flow.space, MOST_LEMON_ARCS, 'Use backend="native", which lists none.', run)
    run.step("matching with LEMON")
    solution, bound = solve_with_lemon(listed_network(flow.network, pairs), run)
    if solution.status != "optimal":
        raise Stopped
    amounts = solution.flow[: len(pairs.rows)]
    plan = TransportPlan(pairs, amounts).where(amounts > 0)
    return MatchSolution(
        plan, bound, "LEMON's network simplex on every allowed pair", FLOW_TOLERANCE
    )


def _last_stage(problem: Problem, run: Run) -> StagedFlow:
    """A feasible network whose flows are those that are best in every stage before distance."""
    flow = staged_flow(problem)
    if problem.space.allows_all and len(flow.network.arc_tails) == 0:
        network = flow.network
        n_hubs = len(network.hub_supplies)
        available = np.bincount(network.control_hubs, network.control_capacities, n_hubs)
        if (available + network.hub_supplies < 0).any():
            raise NoMatching
    else:
        run.step("counting the units that can be matched")
        flow, _ = solve_earlier_stages(flow, run)
    return flow
