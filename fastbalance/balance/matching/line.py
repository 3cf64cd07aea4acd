"""Matching on one score with no balance column: a sort and one pass."""

import numpy as np

from fastbalance.arrays import Floats, Ints
from fastbalance.balance.matching.problem import Answer, Plan, Problem
from fastbalance.result import FLOW_TOLERANCE
from fastbalance.solvers.assignment import used_on_line
from fastbalance.solvers.pair_space import Pairs, Points


def solve_on_line(problem: Problem, seed: int) -> Answer | None:
    """The optimum for unmerged units; None if the problem is of another kind.

    Calipers are ignored at first. If the answer keeps to them anyway, it is still optimal.
    """
    points, rules, ratio = problem.space.geometry, problem.space.rules, problem.ratio
    is_line = isinstance(points, Points) and points.treated.shape[1] == 1 and not points.squared
    if not is_line or problem.n_columns > 0:
        return None
    assert isinstance(points, Points)
    n_treated, n_strata = problem.space.shape[0], rules.n_strata
    needed = ratio * np.bincount(rules.treated_strata, minlength=n_strata)
    is_short = needed > np.bincount(rules.control_strata, minlength=n_strata)
    if is_short.any() and (problem.mode != "subset" or ratio > 1):
        return None

    positions = np.concatenate([points.treated[:, 0], points.controls[:, 0]])
    strata = np.concatenate([rules.treated_strata, rules.control_strata])
    order, positions = _sorted_order(positions, seed)
    if n_strata > 1:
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
