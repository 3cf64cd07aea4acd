"""The native flow engines: network simplex for any costs, and phased paths for small whole ones."""

import numpy as np

from fastbalance import _core
from fastbalance.runtime.run import Run
from fastbalance.solvers.flow.network import Network, NetworkSolution
from fastbalance.solvers.flow.rounding import Attempt, solve_rounded


def solve_with_bound(network: Network, run: Run) -> tuple[NetworkSolution, float]:
    """The answer, and a cost that no flow is below. The supplies must sum to 0.

    Real costs keep about 100 bits below the largest in use.
    """
    return solve_rounded(network, run, _attempt)


def _attempt(network: Network, run: Run) -> Attempt:
    monitor = run.monitor()
    kernel = _core.integer_simplex if network.costs.dtype.kind == "i" else _core.real_simplex
    flow, potentials, step = kernel(
        network.tails, network.heads, network.costs, network.capacities, network.supplies, monitor
    )
    return Attempt(not monitor.stopped, flow, np.asarray(potentials), step)


def solve_in_phases(network: Network, run: Run) -> NetworkSolution:
    """Solve a network with int64 costs, which may be negative.

    Where no cost is negative, the flow of an infeasible network sends as much of the supply as
    can be sent, so this also finds a maximum flow; the supplies then need not sum to zero.
    """
    status, flow, potentials, blocked = _core.phased_flow(
        network.tails,
        network.heads,
        network.costs,
        network.capacities,
        network.supplies,
        run.monitor(),
    )
    return NetworkSolution(
        status, flow, potentials, blocked.view(np.bool_) if status == "infeasible" else None
    )
