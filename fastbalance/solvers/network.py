"""The flow problem and answer that every flow engine shares."""

from dataclasses import dataclass
from typing import Literal

from fastbalance.arrays import AnyArray, Codes, Ints, Mask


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
