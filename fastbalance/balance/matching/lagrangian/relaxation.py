"""The Lagrangian relaxation: with a price on each side row, what is left is a flow."""

from dataclasses import dataclass

import numpy as np

from fastbalance.balance.matching.flow.assignment import assign
from fastbalance.balance.matching.hub_network import HubNetwork
from fastbalance.balance.matching.lagrangian.programs import SideRows
from fastbalance.balance.matching.problem import TransportPlan, earlier_totals
from fastbalance.base.arrays import Floats
from fastbalance.pairs.index import PairIndex
from fastbalance.pairs.space import Pairs

_SPARE_NEAR_PAIRS = 6


@dataclass(frozen=True, eq=False)
class PricedFlow:
    """The best flow at these side prices. `slope` is how its `value` changes with each price."""

    prices: Floats
    plan: TransportPlan
    capacity_duals: Floats  # what each control's capacity is worth
    value: float
    slope: Floats
    on_line: bool


@dataclass(frozen=True, eq=False)
class Pricing:
    """A bound over all allowed pairs, and what each choice adds to it.

    A pair's value is its distance plus its control's price. `row_prices` is the value of the last
    control that a treated unit would take, and `losses` what keeping the unit adds, if above 0.
    """

    prices: Floats
    capacity_duals: Floats
    control_prices: Floats
    row_prices: Floats
    losses: Floats
    bound: float
    near: Pairs

    def reduced_costs(self, pairs: Pairs) -> Floats:
        over = pairs.distances + self.control_prices[pairs.controls] - self.row_prices[pairs.rows]
        reduced: Floats = np.maximum(over, 0) + np.maximum(self.losses, 0)[pairs.rows]
        return reduced

    def limits(self, slack: float) -> Floats:
        """The greatest value of each row's pairs whose reduced cost is within the slack."""
        left = slack - np.maximum(self.losses, 0)
        return np.where(left >= 0, self.row_prices + np.maximum(left, 0), -np.inf)


def priced_flow(
    side: SideRows, prices: Floats, index: PairIndex, tolerance: float = 1e-9
) -> PricedFlow:
    """Each cell is a hub whose arc to the sink costs the prices of its levels."""
    problem, cells = side.problem, side.problem.control_cells
    total = problem.ratio * problem.n_treated
    costs, exits = -prices[cells.levels].sum(axis=1), np.zeros(0, np.int32)
    if side.may_drop_treated:
        exits = problem.treated_cells.of_unit + np.int32(len(cells))
        forgone = prices[-1] / problem.ratio - prices[problem.treated_cells.levels].sum(axis=1)
        costs = np.concatenate([costs, forgone])
    costs -= costs.min()
    network = HubNetwork(
        row_supplies=problem.supplies,
        row_exits=exits,
        control_capacities=problem.capacities,
        control_hubs=cells.of_unit,
        hub_supplies=np.append(np.zeros(len(costs), np.int64), -total),
        arc_tails=np.arange(len(costs), dtype=np.int32),
        arc_heads=np.full(len(costs), len(costs), np.int32),
        arc_capacities=np.full(len(costs), total + 1),
        arc_costs=costs,
    )
    flow = assign(network, index, np.append(costs, 0.0), tolerance)
    plan = TransportPlan(flow.pairs, flow.amounts)
    activity = np.append(problem.surplus(plan) + side.lower[:-1], 0.0)
    activity[-1] = plan.amounts.sum() / problem.ratio * side.may_drop_treated
    value = plan.distance - float((prices * activity).sum()) + side.price_of_constants(prices)
    capacity_duals = np.maximum(flow.control_prices - flow.hub_prices[cells.of_unit], 0)
    return PricedFlow(prices, plan, capacity_duals, value, side.lower - activity, flow.on_line)


def price(side: SideRows, prices: Floats, capacity_duals: Floats, index: PairIndex) -> Pricing:
    """True for any duals of at least 0: each treated unit simply takes its cheapest controls."""
    problem, ratio, sizes = side.problem, side.problem.ratio, side.problem.treated_sizes
    cells = problem.control_cells
    control_prices = capacity_duals - prices[cells.levels].sum(axis=1)[cells.of_unit]
    needed = np.ceil(ratio * sizes / problem.control_sizes.mean()).astype(np.int64)
    near = index.cheapest(control_prices, np.maximum(2 * needed, ratio) + _SPARE_NEAR_PAIRS)

    room = problem.control_sizes[near.controls]
    taken = np.clip(ratio - earlier_totals(near.rows, room), 0, room)
    values = near.distances + control_prices[near.controls]
    row_prices = np.zeros(len(sizes))
    row_prices[near.rows[taken > 0]] = values[taken > 0]  # the last of each row is the dearest
    costs = np.bincount(near.rows, taken * values, len(sizes)).astype(np.float64)
    costs[np.bincount(near.rows, taken, len(sizes)) < ratio] = np.inf
    losses = np.full(len(sizes), -np.inf)
    if side.may_drop_treated:
        losses = costs + ratio * prices[problem.treated_levels].sum(axis=1) - prices[-1]
        costs = np.minimum(losses, 0)
    bound = (sizes * costs).sum() - (capacity_duals * problem.capacities).sum()
    bound += side.price_of_constants(prices)
    return Pricing(prices, capacity_duals, control_prices, row_prices, losses, float(bound), near)
