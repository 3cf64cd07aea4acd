"""The flow that the matching engines solve, and their answer."""

from dataclasses import dataclass, field

import numpy as np

from fastbalance.base.arrays import Codes, Floats, Ints
from fastbalance.pairs.space import Pairs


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
    control_prices: Floats
    hub_prices: Floats
    slack: float
    on_line: bool = False
