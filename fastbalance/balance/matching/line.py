"""Matching on one score, where pairing in sorted order is best."""

import numpy as np

from fastbalance.arrays import Codes, Floats, Ints
from fastbalance.balance.matching.networks import StagedFlow
from fastbalance.balance.matching.problem import Answer, Plan, Problem
from fastbalance.result import FLOW_TOLERANCE, relative_gap
from fastbalance.run import Run
from fastbalance.solvers.line_flow import Line, flow_on_line, used_on_line
from fastbalance.solvers.pair_space import Pairs, PairSpace, Points


def _is_line(space: PairSpace) -> bool:
    points = space.geometry
    return isinstance(points, Points) and points.treated.shape[1] == 1 and not points.squared


def solve_on_line(problem: Problem, run: Run) -> Answer | None:
    """The optimum for unmerged units with no balance column; None if this way does not find it.

    Calipers are ignored at first. If the answer keeps to them anyway, it is still optimal.
    """
    if not _is_line(problem.space) or problem.n_columns > 0:
        return None
    rules, ratio = problem.space.rules, problem.ratio
    n_treated, n_strata = problem.space.shape[0], rules.n_strata
    positions, strata = _positions(problem.space)
    needed = ratio * np.bincount(rules.treated_strata, minlength=n_strata)
    is_short = needed > np.bincount(strata[n_treated:], minlength=n_strata)
    if is_short.any() and (problem.mode != "subset" or ratio > 1):
        return None

    order, positions = _sorted_order(positions, run.seed)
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
    plan = Plan.of_single(pairs)
    return Answer(plan, plan.distance, "one pass along the sorted scores", FLOW_TOLERANCE)


def balance_on_line(problem: Problem, flow: StagedFlow, run: Run) -> Answer | None:
    """The optimum of the last stage; None if it breaks a caliper, or rounding spoils its proof.

    On a line very many matchings tie, which makes short lists of pairs useless.
    """
    space, n_rows = flow.space, flow.space.shape[0]
    if not _is_line(space):
        return None
    positions, strata = _positions(space)
    order = np.lexsort((positions, strata)).astype(np.int32)
    order = order[strata[order] >= 0]
    found = flow_on_line(flow.network, Line(order, positions[order], strata[order]), run)
    rows, controls = (
        np.repeat(order[side], found.paired[side]) for side in (order < n_rows, order >= n_rows)
    )
    pairs = Pairs(rows, controls - n_rows, np.abs(positions[rows] - positions[controls]))
    plan = Plan.of_single(pairs)
    cost = problem.cost(plan)
    bound = max(cost - found.slack, 0.0)
    is_allowed = space.rules.allows(pairs.rows, pairs.controls).all()
    if not is_allowed or relative_gap(cost, bound) > FLOW_TOLERANCE:
        return None
    return Answer(plan, bound, "minimum-cost flow along the sorted scores", FLOW_TOLERANCE)


def _positions(space: PairSpace) -> tuple[Floats, Codes]:
    """The positions and strata of the rows, then of the controls."""
    points, rules = space.geometry, space.rules
    assert isinstance(points, Points)
    positions = np.concatenate([points.treated[:, 0], points.controls[:, 0]])
    return positions, np.concatenate([rules.treated_strata, rules.control_strata])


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
