"""The polynomial matching problems, as flows."""

from dataclasses import dataclass, replace

import numpy as np

from fastbalance.balance.matching.hub_network import HubNetwork
from fastbalance.balance.matching.problem import Problem, totals
from fastbalance.base.arrays import Codes, Ints
from fastbalance.pairs.space import Pairs, PairSpace
from fastbalance.solvers.flow.network import Network


@dataclass(frozen=True, eq=False)
class StagedFlow:
    """A flow in which whole-number costs on the hub arcs come, row by row, before distance."""

    space: PairSpace
    network: HubNetwork
    stage_costs: Ints  # stages × arcs


def staged_flow(problem: Problem) -> StagedFlow:
    spec = problem.spec
    if problem.n_columns == 0:
        problem = replace(
            problem,
            treated_levels=np.zeros((len(problem.treated_sizes), 1), np.int32),
            control_levels=np.zeros((len(problem.control_sizes), 1), np.int32),
            level_columns=np.zeros(1, np.int64),
            spec=spec if spec.may_drop_treated else spec.keeping_all(),
            unmerged=None,
        )
    balanced = HubNetwork(
        row_supplies=problem.supplies,
        control_capacities=problem.capacities,
        control_hubs=np.ascontiguousarray(problem.control_levels[:, -1]),
        hub_supplies=-problem.targets,
    )
    if not problem.spec.allows_shortfall:
        return StagedFlow(problem.space, balanced, np.zeros((0, 0), np.int64))
    if problem.spec.may_drop_treated:
        return _with_exits(problem, balanced)
    return _with_overflow(problem, balanced)


def _with_exits(problem: Problem, balanced: HubNetwork) -> StagedFlow:
    """A treated unit that is left out stands in for a control at its own level, at a cost of 1."""
    n_levels = problem.n_levels
    levels = np.arange(n_levels, dtype=np.int32)
    network = replace(
        balanced,
        row_exits=problem.treated_levels[:, 0] + np.int32(n_levels),
        hub_supplies=np.concatenate([-problem.targets, np.zeros(n_levels, np.int64)]),
        arc_tails=levels + np.int32(n_levels),
        arc_heads=levels,
        arc_capacities=problem.targets,
        arc_costs=np.zeros(n_levels),
    )
    return StagedFlow(problem.space, network, np.ones((1, n_levels), np.int64))


def _with_overflow(problem: Problem, balanced: HubNetwork) -> StagedFlow:
    """Each level passes its target up to its parent free, and any more over a costly arc.

    The totals are equal, so a column's imbalance is twice its overflow (Pimentel, Kelz, Silber
    and Rosenbaum, "Large, sparse optimal matching with refined covariate balance").
    """
    n_levels, total = problem.n_levels, problem.ratio * problem.n_treated
    parents = np.full(n_levels, n_levels, np.int32)
    parents[problem.control_levels[:, 1:]] = problem.control_levels[:, :-1]
    network = replace(
        balanced,
        hub_supplies=np.append(np.zeros(n_levels, np.int64), -total),
        arc_tails=np.tile(np.arange(n_levels, dtype=np.int32), 2),
        arc_heads=np.tile(parents, 2),
        arc_capacities=np.append(problem.targets, np.full(n_levels, total)),
        arc_costs=np.repeat([0.0, 2 * problem.penalty], n_levels),
    )
    n_stages = 0 if problem.spec.prices_imbalance else problem.n_columns
    stage_costs = np.zeros((n_stages, 2 * n_levels), np.int64)
    stage_costs[:, n_levels:] = problem.level_columns == np.arange(n_stages)[:, None]
    return StagedFlow(problem.space, network, stage_costs)


def listed_network(hubs: HubNetwork, pairs: Pairs, arc_costs: Ints | None = None) -> Network:
    """The same flow with its pairs listed: by distance, or by `arc_costs` on the hub arcs alone.

    The nodes are rows, controls, then hubs. The arcs are pairs, exits, controls, then hub arcs.
    """
    n_rows, n_controls = len(hubs.row_supplies), len(hubs.control_capacities)
    first_hub = n_rows + n_controls
    leaving = np.flatnonzero(hubs.row_exits >= 0)
    senders = np.concatenate([pairs.rows, leaving])
    tails = [senders, np.arange(n_rows, first_hub), first_hub + hubs.arc_tails]
    ends = np.concatenate([hubs.row_exits[leaving], hubs.control_hubs, hubs.arc_heads])
    # More than a row can send, so that these arcs never fill and their reduced costs stay ≥ 0.
    capacities = [hubs.row_supplies[senders] + 1, hubs.control_capacities, hubs.arc_capacities]
    free = np.zeros(len(leaving) + n_controls, np.int64)
    costs = [pairs.distances, free, hubs.arc_costs]
    if arc_costs is not None:
        costs = [np.zeros(len(pairs.rows), np.int64), free, arc_costs]
    return Network(
        np.concatenate(tails).astype(np.int32),
        np.concatenate([n_rows + pairs.controls, first_hub + ends]).astype(np.int32),
        np.concatenate(costs),
        np.concatenate(capacities),
        np.concatenate([hubs.row_supplies, np.zeros(n_controls, np.int64), hubs.hub_supplies]),
    )


def with_arcs_fixed(hubs: HubNetwork, full: Codes | Ints, free: Codes | Ints) -> HubNetwork:
    """The network once the arcs in `full` are filled, and all but those in `free` removed."""
    n_hubs = len(hubs.hub_supplies)
    amounts = hubs.arc_capacities[full]
    moved = totals(hubs.arc_heads[full], amounts, n_hubs) - totals(
        hubs.arc_tails[full], amounts, n_hubs
    )
    return replace(
        hubs,
        hub_supplies=hubs.hub_supplies + moved,
        arc_tails=hubs.arc_tails[free],
        arc_heads=hubs.arc_heads[free],
        arc_capacities=hubs.arc_capacities[free],
        arc_costs=hubs.arc_costs[free],
    )
