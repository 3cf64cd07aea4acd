"""The stages before distance: feasibility, the count kept and the imbalance.

Each is a flow with small whole costs. Its prices single out exactly the flows that are optimal for
it, so the next stage is an ordinary flow on a smaller network, with no large weights to lose
precision to. Pairs cost nothing here, so a few random ones nearly always suffice; more are drawn
until no pair left out has a negative reduced cost.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from fastbalance.balance.matching.flow.networks import StagedFlow, listed_network, with_arcs_fixed
from fastbalance.balance.matching.hub_network import HubNetwork
from fastbalance.balance.matching.merging import Merged, merge
from fastbalance.balance.matching.problem import NoMatching, totals
from fastbalance.base.arrays import AnyArray, Ints, Mask
from fastbalance.pairs.index import PairIndex, Stopped
from fastbalance.pairs.space import Pairs, PairSpace, Points
from fastbalance.pairs.windows import swept_pairs
from fastbalance.runtime.run import Run
from fastbalance.solvers.flow.native import solve_in_phases
from fastbalance.solvers.flow.network import Network, NetworkSolution

_DRAWS_PER_UNIT = 4


class Blocked(NoMatching):
    """These rows, together, cannot place their supply in these controls, the only ones allowed."""

    def __init__(self, rows: Mask, controls: Mask) -> None:
        super().__init__()
        self.rows = rows
        self.controls = controls


@dataclass(frozen=True, eq=False)
class _Prices:
    rows: Ints
    controls: Ints
    hubs: Ints
    cost: int


def solve_earlier_stages(flow: StagedFlow, run: Run) -> tuple[StagedFlow, list[int]]:
    """The feasible flow that remains, and each stage's least cost. Raises Blocked or Stopped."""
    costs = []
    if len(flow.stage_costs) == 0:
        check_feasible(flow.space, flow.network, run)
    while len(flow.stage_costs):
        prices = _solve_stage(flow.space, flow.network, flow.stage_costs[0], run)
        costs.append(prices.cost)
        flow = _optimal_face(flow, prices)
    return flow, costs


def check_feasible(space: PairSpace, network: HubNetwork, run: Run) -> None:
    """Raises Blocked unless the network has a flow."""
    _solve_stage(space, network, np.zeros(len(network.arc_tails), np.int64), run)


def _solve_stage(space: PairSpace, hubs: HubNetwork, arc_costs: Ints, run: Run) -> _Prices:
    exits = hubs.row_exits if len(hubs.row_exits) else np.full(space.shape[0], -1, np.int32)
    merged = merge(space.without_distances(), exits, hubs.control_hubs)
    hubs = replace(
        hubs,
        row_supplies=merged.row_totals(hubs.row_supplies),
        row_exits=exits[merged.first_rows],
        control_capacities=merged.control_totals(hubs.control_capacities),
        control_hubs=hubs.control_hubs[merged.first_controls],
    )
    solve = _solve_through_strata if merged.space.strata_decide else _solve_by_drawing
    solution = solve(merged.space, hubs, lambda pairs: listed_network(hubs, pairs, arc_costs), run)
    return _unmerged_prices(solution, merged, hubs, arc_costs)


def _unmerged_prices(
    solution: NetworkSolution, merged: Merged, hubs: HubNetwork, arc_costs: Ints
) -> _Prices:
    n_rows, n_controls = merged.space.shape
    if solution.blocked is not None:
        raise Blocked(solution.blocked[merged.row_of], solution.blocked[n_rows + merged.control_of])
    prices = solution.potentials
    return _Prices(
        prices[merged.row_of],
        prices[n_rows + merged.control_of],
        prices[n_rows + n_controls :][: len(hubs.hub_supplies)],
        int(solution.flow[len(solution.flow) - len(arc_costs) :] @ arc_costs),
    )


def _solve_through_strata(
    space: PairSpace, hubs: HubNetwork, network_on: Callable[[Pairs], Network], run: Run
) -> NetworkSolution:
    """One more node for each stratum stands for all its pairs."""
    rules, (n_rows, _) = space.rules, space.shape
    rest = network_on(Pairs.none())
    first_stratum = len(rest.supplies)
    usable = np.flatnonzero(rules.control_strata >= 0)
    tails: list[AnyArray] = [
        np.arange(n_rows),
        first_stratum + rules.control_strata[usable],
        rest.tails,
    ]
    heads: list[AnyArray] = [first_stratum + rules.treated_strata, n_rows + usable, rest.heads]
    capacities = [hubs.row_supplies + 1, hubs.control_capacities[usable] + 1, rest.capacities]
    network = Network(
        np.concatenate(tails).astype(np.int32),
        np.concatenate(heads).astype(np.int32),
        np.append(np.zeros(n_rows + len(usable), np.int64), rest.costs),
        np.concatenate(capacities),
        np.append(rest.supplies, np.zeros(rules.n_strata, np.int64)),
    )
    return _solve(network, run)


def _solve_by_drawing(
    space: PairSpace, hubs: HubNetwork, network_on: Callable[[Pairs], Network], run: Run
) -> NetworkSolution:
    index = PairIndex(space, run)
    n_rows, n_controls = space.shape
    draws = np.ceil(_DRAWS_PER_UNIT * hubs.row_supplies / hubs.control_capacities.mean())
    draws = np.maximum(draws, _DRAWS_PER_UNIT).astype(np.int64)
    pairs = index.sample(np.zeros(n_controls), 1.0, draws, salt=0)
    if isinstance(space.geometry, Points):
        pairs = pairs.followed_by(
            swept_pairs(space.rules, hubs.row_supplies, hubs.control_capacities)
        )
    for salt in count(1):
        solution = _solve(network_on(pairs), run)
        ranks = solution.potentials if solution.blocked is None else solution.blocked
        prices = ranks.astype(np.float64)
        # Half a step down, so that the many equal prices fail the screen.
        limits = prices[:n_rows] - 0.5
        more = index.sample(prices[n_rows:][:n_controls], limits, draws * min(2 * salt, 8), salt)
        if len(more.rows) == 0:
            break
        pairs = pairs.followed_by(more)
    return solution


def _solve(network: Network, run: Run) -> NetworkSolution:
    solution = solve_in_phases(network, run)
    if solution.status == "stopped":
        raise Stopped
    return solution


def _optimal_face(flow: StagedFlow, prices: _Prices) -> StagedFlow:
    """Arcs of positive reduced cost stay empty, and those of negative reduced cost stay full."""
    hubs, rules = flow.network, flow.space.rules
    reduced = flow.stage_costs[0] + prices.hubs[hubs.arc_heads] - prices.hubs[hubs.arc_tails]
    free = np.flatnonzero(reduced == 0)
    hubs = with_arcs_fixed(hubs, np.flatnonzero(reduced < 0), free)

    # A control that must be used goes to a new hub, which demands all of such controls.
    over_hub = prices.controls - prices.hubs[hubs.control_hubs]
    forced = np.where(over_hub > 0, hubs.control_capacities, 0)
    n_hubs = len(hubs.hub_supplies)
    supplies = hubs.hub_supplies + totals(hubs.control_hubs, forced, n_hubs)
    exits = hubs.row_exits
    if len(exits):
        exits = np.where(prices.hubs[exits] == prices.rows, exits, np.int32(-1))
    hubs = replace(
        hubs,
        row_exits=exits,
        control_hubs=np.where(over_hub > 0, np.int32(n_hubs), hubs.control_hubs),
        hub_supplies=np.append(supplies, -forced.sum()),
    )

    # Pairs cost nothing in this stage, so they may join only units of equal price.
    lowest = min(prices.rows.min(), prices.controls.min())
    n_prices = max(prices.rows.max(), prices.controls.max()) - lowest + 1
    treated = rules.treated_strata * n_prices + (prices.rows - lowest)
    controls = rules.control_strata * n_prices + (prices.controls - lowest)
    rules = rules.with_strata(treated, np.where(over_hub < 0, -1, np.maximum(controls, -1)))
    return StagedFlow(PairSpace(rules, flow.space.geometry), hubs, flow.stage_costs[1:, free])
