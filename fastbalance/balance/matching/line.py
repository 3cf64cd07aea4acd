"""Matching on one score, where pairing in sorted order is best."""

import numpy as np

from fastbalance.arrays import Codes, Floats, Ints
from fastbalance.balance.matching.networks import listed_network, staged_flow
from fastbalance.balance.matching.problem import Answer, Plan, Problem, totals
from fastbalance.balance.matching.tiers import settle_tiers
from fastbalance.result import FLOW_TOLERANCE
from fastbalance.run import Run
from fastbalance.solvers.assignment import HubNetwork, used_on_line
from fastbalance.solvers.network import Network
from fastbalance.solvers.pair_space import PairRules, Pairs, PairSpace, Points, Stopped
from fastbalance.solvers.simplex_flow import solve_with_bound


def is_line(space: PairSpace) -> bool:
    points = space.geometry
    return isinstance(points, Points) and points.treated.shape[1] == 1 and not points.squared


def solve_on_line(problem: Problem, run: Run) -> Answer | None:
    """The optimum for unmerged units with no balance column; None if this way does not find it.

    Calipers are ignored at first. If the answer keeps to them anyway, it is still optimal.
    """
    if not is_line(problem.space) or problem.n_columns > 0:
        return None
    rules = problem.space.rules
    answer = _in_one_pass(problem, rules, run.seed)
    if answer is None and problem.mode == "subset" and problem.ratio == 1:
        # The largest matchings share strata, in each of which one side is used up.
        answer = _in_one_pass(
            problem, settle_tiers(staged_flow(problem), run)[0].space.rules, run.seed
        )
    return answer


def flow_on_line(space: PairSpace, hubs: HubNetwork, run: Run) -> tuple[Plan, float] | None:
    """A plan and a bound, from arcs between neighbours alone. None if it breaks a caliper.

    On a line very many matchings tie, which makes short lists of pairs useless.
    """
    assert isinstance(space.geometry, Points)
    positions, strata = _positions(space.geometry, space.rules)
    order = np.lexsort((positions, strata))
    joined = np.flatnonzero((np.diff(strata[order]) == 0) & (strata[order][1:] >= 0))
    left, right = order[joined].astype(np.int32), order[joined + 1].astype(np.int32)
    rest = listed_network(hubs, Pairs.none())
    # Other rows' flow passes through a row, and must not leave by its exit.
    rest.capacities[rest.tails < space.shape[0]] -= 1
    network = Network(
        np.concatenate([rest.tails, left, right]),
        np.concatenate([rest.heads, right, left]),
        np.concatenate([rest.costs, *[positions[right] - positions[left]] * 2]),
        np.append(rest.capacities, np.full(2 * len(left), hubs.row_supplies.sum())),
        rest.supplies,
    )
    solution, bound = solve_with_bound(network, run)
    if solution.status != "optimal":
        raise Stopped
    n_rows, n_units = space.shape[0], len(positions)
    # What each unit sends to a hub: a control its use, and a row what it leaves unpaired.
    amounts = totals(rest.tails, solution.flow[: len(rest.tails)], len(rest.supplies))[:n_units]
    amounts[:n_rows] = hubs.row_supplies - amounts[:n_rows]
    rows, controls = (
        np.repeat(side, amounts[side]) for side in (order[order < n_rows], order[order >= n_rows])
    )
    distances = np.abs(positions[rows] - positions[controls])
    pairs = Pairs(rows.astype(np.int32), (controls - n_rows).astype(np.int32), distances)
    if not space.rules.allows(pairs.rows, pairs.controls).all():
        return None
    return Plan(pairs, np.ones(len(rows), np.int64)), bound


def _positions(points: Points, rules: PairRules) -> tuple[Floats, Codes]:
    positions = np.concatenate([points.treated[:, 0], points.controls[:, 0]])
    return positions, np.concatenate([rules.treated_strata, rules.control_strata])


def _in_one_pass(problem: Problem, rules: PairRules, seed: int) -> Answer | None:
    points, ratio = problem.space.geometry, problem.ratio
    assert isinstance(points, Points)
    n_treated, n_strata = problem.space.shape[0], rules.n_strata + 1
    positions, strata = _positions(points, rules)
    strata[strata < 0] = n_strata - 1
    needed = ratio * np.bincount(rules.treated_strata, minlength=n_strata)
    is_short = needed > np.bincount(strata[n_treated:], minlength=n_strata)
    if is_short.any() and (problem.mode != "subset" or ratio > 1):
        return None

    order, positions = _sorted_order(positions, seed)
    if strata.any():
        by_stratum = np.argsort(strata[order], kind="stable")
        order, positions = order[by_stratum], positions[by_stratum]
        strata = strata[order]
    is_treated = order < n_treated
    # Where controls are short, each of them chooses a treated unit instead.
    chooses = is_treated ^ is_short[strata]
    kept = used_on_line(positions, chooses, strata, ratio) | chooses

    # Pairing in sorted order has the least total distance, and the least greatest distance too.
    treated = np.repeat(np.flatnonzero(kept & is_treated), ratio)
    controls = np.flatnonzero(kept & ~is_treated)
    pairs = Pairs(
        order[treated].astype(np.int32),
        (order[controls] - n_treated).astype(np.int32),
        np.abs(positions[treated] - positions[controls]),
    )
    if rules.ranks.size and not rules.allows(pairs.rows, pairs.controls).all():
        return None
    plan = Plan(pairs, np.ones(len(controls), np.int64))
    return Answer(plan, plan.distance, "one pass along the sorted scores", FLOW_TOLERANCE)


def _sorted_order(positions: Floats, seed: int) -> tuple[Ints, Floats]:
    """Equal scores go in an order drawn from the seed, not one that depends on the processor."""
    order = np.argsort(positions)
    positions = positions[order]
    is_new = positions[1:] != positions[:-1]
    if not is_new.all():
        shuffled = np.random.default_rng(seed).permutation(len(order))
        keys = np.append(0, np.cumsum(is_new)) << 32 | shuffled[order]
        unit_of = np.empty_like(shuffled)
        unit_of[shuffled] = np.arange(len(order))
        order = unit_of[np.sort(keys) & (2**32 - 1)]
    return order, positions
