"""Matching on one score, where pairing in sorted order is best."""

import numpy as np

from fastbalance.balance.matching.line.native import (
    Line,
    SortedSides,
    match_in_bands,
    unsorted_line,
    used_on_line,
)
from fastbalance.balance.matching.problem import MatchSolution, Problem, TransportPlan
from fastbalance.base.arrays import Floats, Ints
from fastbalance.base.result import FLOW_TOLERANCE
from fastbalance.pairs.space import PairRules, Pairs
from fastbalance.pairs.windows import windows_of
from fastbalance.runtime.run import Run

_MOST_BAND_BITS = 2**32  # 512 MB
_BAND_BITS_A_UNIT = 4000  # past this a flow along the line is quicker, where one applies


def solve_on_line(problem: Problem, run: Run) -> MatchSolution | None:
    """The optimum for unmerged units with no balance column; None if this way does not find it."""
    points = problem.space.line
    if points is None or problem.n_columns > 0 or problem.ratio > problem.space.shape[1]:
        return None
    positions, strata = unsorted_line(points, problem.space.rules)
    order, positions = _sorted_order(positions, run.seed)
    if strata.any():
        by_stratum = np.argsort(strata[order], kind="stable")
        order, positions = order[by_stratum], positions[by_stratum]
        strata = strata[order]
    line = Line(order.astype(np.int32), positions, strata)
    answer = None if points.squared else _in_one_pass(problem, line)
    return answer or _in_bands(problem, line, points.squared, run)


def _in_one_pass(problem: Problem, line: Line) -> MatchSolution | None:
    """Calipers are ignored. If the answer keeps to them anyway, it is still optimal."""
    rules, ratio, n_treated = problem.space.rules, problem.ratio, problem.space.shape[0]
    needed = ratio * np.bincount(rules.treated_strata, minlength=rules.n_strata)
    is_short = needed > np.bincount(rules.control_strata, minlength=rules.n_strata)
    if is_short.any() and (not problem.spec.may_drop_treated or ratio > 1):
        return None
    is_treated = line.units < n_treated
    # Where controls are short, each of them chooses a treated unit instead.
    chooses = is_treated ^ is_short[line.strata]
    kept = used_on_line(line.positions, chooses, line.strata, ratio) | chooses

    # Pairing in sorted order has the least total distance, and the least greatest distance too.
    treated = np.repeat(np.flatnonzero(kept & is_treated), ratio)
    controls = np.flatnonzero(kept & ~is_treated)
    distances = np.abs(line.positions[treated] - line.positions[controls])
    pairs = Pairs(line.units[treated], line.units[controls] - n_treated, distances)
    if rules.ranks.size and not rules.allows(pairs.rows, pairs.controls).all():
        return None
    plan = TransportPlan.of_single(pairs)
    return MatchSolution(plan, plan.distance, "one pass along the sorted scores", FLOW_TOLERANCE)


def _in_bands(problem: Problem, line: Line, squared: bool, run: Run) -> MatchSolution | None:
    """Needs every caliper to move along with the score."""
    n_treated, ratio = problem.space.shape[0], problem.ratio
    is_treated = line.units < n_treated
    rows, controls = line.units[is_treated], line.units[~is_treated] - n_treated
    edges = _sliding_edges(problem.space.rules.take(rows, controls))
    if edges is None:
        return None
    places = np.flatnonzero(is_treated) - np.arange(n_treated)
    sides = SortedSides(line.positions[is_treated], line.positions[~is_treated], *edges, places)
    most_bits = _MOST_BAND_BITS
    if problem.is_flow and not squared:
        most_bits = min(most_bits, _BAND_BITS_A_UNIT * len(line.units))
    run.step("matching")
    chosen = match_in_bands(sides, ratio, squared, most_bits, run)
    if chosen is None or (not problem.spec.may_drop_treated and chosen.min() < 0):
        return None
    kept, partners = np.nonzero(chosen >= 0)[0], chosen[chosen >= 0]
    distances = np.abs(sides.rows[kept] - sides.controls[partners]) ** (1 + squared)
    plan = TransportPlan.of_single(Pairs(rows[kept], controls[partners], distances))
    # The program compared sums in floating point, each off by a rounding for every pair.
    rounding = len(kept) * 2.0**-52
    if rounding > FLOW_TOLERANCE / 1.01:
        return None
    method = "a dynamic program along the sorted scores"
    return MatchSolution(plan, plan.distance * (1 - rounding), method, FLOW_TOLERANCE)


def _sliding_edges(rules: PairRules) -> tuple[Ints, Ints] | None:
    """Each row's first allowed control and one past its last, if both only rise with the rows."""
    each = [windows_of(rules, caliper) for caliper in range(rules.ranks.shape[1]) or [None]]
    if not all(windows.slide() and (np.diff(windows.controls) == 1).all() for windows in each):
        return None
    starts = np.max([windows.starts for windows in each], axis=0)
    return starts, np.maximum(starts, np.min([windows.ends for windows in each], axis=0))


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
