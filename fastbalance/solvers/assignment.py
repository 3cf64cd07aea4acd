"""The native engine for matching: a flow over pairs that are never all listed."""

from dataclasses import dataclass, field

import numpy as np

from fastbalance.arrays import Codes, Floats, Ints
from fastbalance.solvers.pair_space import PairIndex, Pairs, Stopped

EXACT = 1e-11  # the relative slack that the kernel aims for, well within what "optimal" allows


@dataclass(frozen=True, eq=False, kw_only=True)
class HubNetwork:
    """Flow runs row → control → hub, and on between hubs. A row is a treated unit.

    A row's exit is a hub that takes its supply unpaired, or −1. An empty array means no exits.
    """

    row_supplies: Ints
    row_exits: Codes = field(default_factory=lambda: np.zeros(0, np.int32))
    control_capacities: Ints
    control_hubs: Codes
    hub_supplies: Ints
    arc_tails: Codes = field(default_factory=lambda: np.zeros(0, np.int32))
    arc_heads: Codes = field(default_factory=lambda: np.zeros(0, np.int32))
    arc_capacities: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    arc_costs: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class Assignment:
    """An optimal flow, with the prices that prove it to within `slack`.

    An arc a → b of cost c has reduced cost c + price(b) − price(a).
    """

    pairs: Pairs
    amounts: Ints
    row_prices: Floats
    control_prices: Floats
    hub_prices: Floats
    slack: float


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
    monitor = index.run.monitor()
    work = path_work(int(network.row_supplies.sum()))
    answer = index.native.assign(network, hub_prices, tolerance, work, monitor)
    if monitor.stopped:
        raise Stopped
    if answer is None:
        raise RuntimeError("the matching kernel was given an infeasible network")
    return Assignment(index.pairs(*answer[:2]), *answer[2:])
