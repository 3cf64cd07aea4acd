"""The flow problem and answer that every flow engine shares."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fastbalance.base.arrays import AnyArray, Codes, Ints, Mask


@dataclass(frozen=True, eq=False)
class Network:
    """Least-cost flow with 0 ≤ flow ≤ capacity, and outflow − inflow = supply at each node."""

    tails: Codes
    heads: Codes
    costs: AnyArray  # int64 or float64
    capacities: Ints
    supplies: Ints


@dataclass(frozen=True, eq=False)
class NetworkSolution:
    """An arc's reduced cost is cost − potentials[tail] + potentials[head].

    At an optimum it is ≥ 0 where flow < capacity, and ≤ 0 where flow > 0. If the network is
    infeasible, `blocked` marks nodes whose supply exceeds the capacity of the arcs that leave them.
    """

    status: Literal["optimal", "infeasible", "stopped"]
    flow: Ints
    potentials: AnyArray
    blocked: Mask | None = None


def flow_cost(costs: AnyArray, flow: Ints) -> float:
    """The total cost, rounded once however much its terms cancel."""
    used = np.flatnonzero(flow)
    prices, amounts = costs[used], flow[used]
    if costs.dtype.kind == "i":
        return float(sum(map(int.__mul__, prices.tolist(), amounts.tolist())))
    return math.fsum((prices * amounts).tolist())


def unsent(network: Network, flow: Ints) -> Ints:
    """Each node's supply that the flow does not carry away."""
    left = network.supplies.astype(np.int64)
    np.subtract.at(left, network.tails, flow)
    np.add.at(left, network.heads, flow)
    return left
