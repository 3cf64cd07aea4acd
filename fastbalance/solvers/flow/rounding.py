"""What the simplex engines share: both work on integers, so real costs may be rounded down."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fastbalance.base.arrays import AnyArray, Floats, Ints, Mask
from fastbalance.base.result import FLOW_TOLERANCE, relative_gap
from fastbalance.runtime.run import Run
from fastbalance.solvers.flow.network import Network, NetworkSolution, flow_cost, unsent


@dataclass(frozen=True, eq=False)
class Attempt:
    """If finished, `flow` meets all the supply that can be met, at the least rounded cost."""

    finished: bool
    flow: Ints
    potentials: AnyArray
    step: float  # the costs were rounded down to multiples of this; 0 if they were not rounded


Engine = Callable[[Network, Run], Attempt]


def largest_exact_cost(n_nodes: int) -> int:
    """The largest integer cost with which no potential can overflow 64 bits."""
    return 1 << (60 - (n_nodes + 1).bit_length())


def round_down(costs: Floats, step: float) -> Floats:
    """The costs in whole steps, never more than they are, even where the division underflows."""
    return np.minimum(np.floor(costs / step), np.where(costs < 0, -1.0, np.inf))


def solve_rounded(network: Network, run: Run, engine: Engine) -> tuple[NetworkSolution, float]:
    """The engine's answer, and a cost that no flow is below."""
    n_nodes = len(network.supplies)
    costs = network.costs
    if costs.dtype.kind == "i" and magnitude(costs) > largest_exact_cost(n_nodes):
        costs = costs.astype(np.float64)
    solution, bound = None, -math.inf
    while True:
        attempt = engine(replace(network, costs=costs), run)
        flow, potentials, step = attempt.flow, attempt.potentials, attempt.step
        if not attempt.finished:
            return solution or NetworkSolution("stopped", flow, potentials), bound
        left = unsent(network, flow)
        if left.any():
            blocked = _reachable(network, flow, left > 0)
            return NetworkSolution("infeasible", flow, potentials, blocked), math.inf
        solution = NetworkSolution("optimal", flow, potentials)
        bound = flow_cost(round_down(costs, step) * step if step else costs, flow)
        if not step or relative_gap(flow_cost(network.costs, flow), bound) <= FLOW_TOLERANCE / 16:
            break
        capped = _cap_idle_costs(costs, flow, n_nodes)
        if capped is None:
            break
        costs = capped
    return solution, bound


def magnitude(costs: AnyArray) -> float:
    largest: float = max(-costs.min(initial=0).item(), costs.max(initial=0).item())
    return largest


def _cap_idle_costs(costs: Floats, flow: Ints, n_nodes: int) -> Floats | None:
    """Lower the prohibitive costs that force coarse rounding, if there are any.

    A capped arc still outweighs all that a cycle through it could save, so it stays unused.
    """
    cap = 2.0 * n_nodes * magnitude(costs[(flow > 0) | (costs < 0)])
    return np.minimum(costs, cap) if 0 < cap < costs.max() / 2 else None


def _reachable(network: Network, flow: Ints, sources: Mask) -> Mask:
    """The nodes to which the sources could still send flow."""
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order

    root = len(sources)
    forward, backward = flow < network.capacities, flow > 0
    first = np.flatnonzero(sources)
    tails = [network.tails[forward], network.heads[backward], np.full(len(first), root)]
    ends = np.concatenate([network.heads[forward], network.tails[backward], first])
    graph = sparse.csr_array(
        (np.ones(len(ends)), (np.concatenate(tails), ends)), shape=(root + 1, root + 1)
    )
    reached = np.zeros(root + 1, np.bool_)
    reached[breadth_first_order(graph, root, return_predecessors=False)] = True
    return reached[:root]
