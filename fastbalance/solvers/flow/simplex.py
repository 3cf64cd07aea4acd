"""Minimum-cost flow with any costs, by the compiled network simplex method."""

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
