"""The native engine for matching: a flow over pairs that are never all listed."""

import numpy as np

from fastbalance import _core
from fastbalance.balance.matching.hub_network import Assignment, HubNetwork
from fastbalance.balance.matching.line.native import assign_on_line
from fastbalance.base.arrays import Floats
from fastbalance.pairs.index import PairIndex, Stopped

EXACT = 1e-11  # the relative slack that the kernel aims for, well within what "optimal" allows


def path_work(supply: int) -> int:
    """The pairs that shortest paths may look at. Past that, an auction is likely to end sooner."""
    return min(1000 * max(supply, 0) + 2**20, 2**62)


def assign(
    network: HubNetwork,
    index: PairIndex,
    hub_prices: Floats | None = None,
    tolerance: float = EXACT,
) -> Assignment:
    """Solve a network known to be feasible, from any starting prices. Raises Stopped."""
    if hub_prices is None:
        hub_prices = np.zeros(0)
    if on_line := assign_on_line(network, index.space, hub_prices, tolerance, index.run):
        return on_line
    monitor = index.run.monitor()
    work = path_work(int(network.row_supplies.sum()))
    answer = _core.assign(index.native, network, hub_prices, tolerance, work, monitor)
    if monitor.stopped:
        raise Stopped
    if answer is None:
        raise RuntimeError("the matching kernel was given an infeasible network")
    return Assignment(index.pairs(*answer[:2]), *answer[2:])
