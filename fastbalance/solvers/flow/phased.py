"""The native flow engine for small integer costs: successive shortest paths, in phases."""

import numpy as np

from fastbalance import _core
from fastbalance.runtime.run import Run
from fastbalance.solvers.flow.network import Network, NetworkSolution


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
