"""Minimum-cost flow on any network, with a certificate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import AnyArray, Ints, Mask
from fastbalance.base.errors import InfeasibleError, InputError
from fastbalance.base.result import FLOW_TOLERANCE, Result, relative_gap
from fastbalance.flow.request import FlowProblem, read_flow_problem
from fastbalance.report.reported import Reported
from fastbalance.runtime.run import Backend, Run
from fastbalance.solvers.flow.by_scip import solve_with_scip
from fastbalance.solvers.flow.lemon import solve_with_lemon
from fastbalance.solvers.flow.native import solve_with_bound
from fastbalance.solvers.flow.network import Network, NetworkSolution, flow_cost, unsent
from fastbalance.solvers.flow.rounding import magnitude

_ENGINES = {
    "auto": (solve_with_bound, "network simplex"),
    "native": (solve_with_bound, "network simplex"),
    "lemon": (solve_with_lemon, "LEMON's network simplex"),
    "scip": (solve_with_scip, "SCIP, finished by network simplex"),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Flow(Result, Reported):
    """A flow is the amount sent along each arc, with potentials that prove it the cheapest.

    Attributes
    ----------
    flow : ndarray of int
        The amount on each arc, in the order given.
    potentials : ndarray
        The dual value of each node. An arc's reduced cost is cost − potentials[tail] +
        potentials[head]. At an optimum it is at least 0 where the flow is below the capacity,
        and at most 0 where it is above the lower bound.
    status : {"optimal", "feasible"}
        "optimal" if `bound` is within a relative 1e-9 of `objective`.
    objective : float
        The total cost.
    bound : float
        No flow costs less.
    gap : float
        The difference of `objective` and `bound`, over the larger of their sizes.
    stages : tuple of Stage
        One, named "cost".
    method : str
        What solved the problem, in words.
    seconds : float
        How long the call took.

    Examples
    --------
    >>> found = fb.min_cost_flow([0, 0, 1], [1, 2, 2], [1, 5, 1], [3, 9, 9], [4, 0, -4])
    >>> print(*found.stages)
    cost 11, proved
    >>> (found.potentials - found.potentials[2]).tolist()
    [5, 1, 0]
    """

    flow: Ints
    potentials: AnyArray

    _objective_name = "cost"

    def _summary(self) -> list[tuple[str, str]]:
        return [
            ("Cost", f"{self.objective:,.10g}"),
            ("Arcs used", f"{np.count_nonzero(self.flow):,} of {len(self.flow):,}"),
        ]


def min_cost_flow(
    tails: ArrayLike,
    heads: ArrayLike,
    costs: ArrayLike,
    capacities: ArrayLike,
    supplies: ArrayLike,
    *,
    lower: ArrayLike | None = None,
    backend: Backend = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> Flow:
    """Find the cheapest flow that keeps to each arc's bounds and meets each node's supply.

    One number may stand for every arc in `heads`, `costs`, `capacities` and `lower`.

    Parameters
    ----------
    tails, heads : array_like of int
        Arc i runs from node ``tails[i]`` to node ``heads[i]``. Nodes are positions in
        `supplies`. Parallel arcs and loops are allowed.
    costs : array_like
        The cost of a unit of flow on each arc: any finite number, whole or not.
    capacities : array_like
        The most flow on each arc: a whole number, or ``math.inf``.
    supplies : array_like of int
        Outflow − inflow at each node. They must sum to 0.
    lower : array_like of int, optional
        The least flow on each arc, by default 0.
    backend : {"auto", "native", "scip", "lemon"}, default "auto"
        The first two are the built-in network simplex. The others hand the problem to SCIP or
        to LEMON.
    time_limit : float, optional
        Seconds for the whole call. By default there is no limit.
    threads : int, optional
        The most threads to use. The network simplex uses one.
    progress : bool, optional
        Whether to show a bar. By default it shows on a terminal or in a notebook.
    seed : int, default 0
        Has no effect, since nothing here is random.

    Returns
    -------
    Flow
        The flow on each arc, its cost, and the potentials that prove it optimal.

    Raises
    ------
    InputError
        If an array is not as described, or unlimited arcs form a cycle of negative cost.
    InfeasibleError
        If no flow meets the supplies. It names the nodes that lack capacity.
    TimeLimitError
        If time runs out before the supplies are met.

    References
    ----------
    .. [1] Cunningham, "A network simplex method".

    Examples
    --------
    >>> found = fb.min_cost_flow([0, 0, 1], [1, 2, 2], [1, 5, 1], [3, 9, 9], [4, 0, -4])
    >>> found.flow.tolist(), found.objective
    ([3, 1, 3], 11.0)
    """
    with Run(
        backend=backend, time_limit=time_limit, threads=threads, progress=progress, seed=seed
    ) as run:
        problem = read_flow_problem(tails, heads, costs, capacities, supplies, lower)
        network = problem.network
        solve, method = _ENGINES[run.backend]
        run.step("sending flow")
        solution, bound = solve(network, run)
        if solution.blocked is not None:
            raise _infeasible(problem, solution.blocked)
        within = (solution.flow >= 0) & (solution.flow <= network.capacities)
        if not within.all() or unsent(network, solution.flow).any():
            if solution.status == "stopped":
                raise run.no_answer()
            raise RuntimeError(f"{method} returned a flow that breaks its constraints")
        if solution.status == "optimal":
            if (solution.flow == network.capacities)[problem.unlimited].any():
                _check_bounded(problem, run)
            _check_potentials(network, solution)
        elif not (network.costs[problem.unlimited] < 0).any():
            bound = flow_cost(np.minimum(network.costs, 0), network.capacities)

        flow = solution.flow + problem.lower
        objective = flow_cost(network.costs, flow)
        bound = objective - max(flow_cost(network.costs, solution.flow) - bound, 0.0)
        gap = relative_gap(objective, bound)
        is_proved = solution.status == "optimal" and gap <= FLOW_TOLERANCE
        result = Flow(
            status="optimal" if is_proved else "feasible",
            objective=objective,
            bound=bound,
            gap=gap,
            method=method,
            seconds=run.seconds,
            flow=flow,
            potentials=solution.potentials,
        )
        return run.finish(result)


def _infeasible(problem: FlowProblem, blocked: Mask) -> InfeasibleError:
    network = problem.network
    leaving = blocked[network.tails] & ~blocked[network.heads]
    forced = int(problem.lower[leaving].sum())
    needed = int(network.supplies[blocked].sum()) + forced
    room = int(network.capacities[leaving].sum()) + forced
    nodes = np.flatnonzero(blocked)
    return InfeasibleError(
        f"no flow meets the supplies: {counted(needed, 'unit')} must leave the "
        f"{'node' if len(nodes) == 1 else 'nodes'} {listing(nodes)}, and the arcs out "
        f"can carry {room:,}. They need {needed - room:,} more capacity."
    )


def _check_bounded(problem: FlowProblem, run: Run) -> None:
    network, arcs = problem.network, np.flatnonzero(problem.unlimited)
    ends = network.tails[arcs], network.heads[arcs]
    cycles = Network(*ends, network.costs[arcs], np.ones_like(arcs), network.supplies * 0)
    solution, _ = solve_with_bound(cycles, run)
    if (saving := flow_cost(cycles.costs, solution.flow)) < 0:
        raise InputError(
            f"the cost is unbounded: the arcs {listing(arcs[solution.flow > 0])} are unlimited "
            f"and form cycles of negative cost ({saving:.6g}). Give each such cycle a capacity."
        )
    if solution.status == "stopped":
        raise run.no_answer()


def _check_potentials(network: Network, solution: NetworkSolution) -> None:
    """Complementary slackness: exact for integer costs, and up to their rounding for real ones."""
    potentials = solution.potentials
    reduced = network.costs - potentials[network.tails] + potentials[network.heads]
    slack = 0.0
    if network.costs.dtype.kind == "f":
        slack = FLOW_TOLERANCE * max(magnitude(network.costs), magnitude(potentials))
    can_rise, can_fall = solution.flow < network.capacities, solution.flow > 0
    if (reduced[can_rise] < -slack).any() or (reduced[can_fall] > slack).any():
        raise RuntimeError("the potentials do not prove the flow optimal")
