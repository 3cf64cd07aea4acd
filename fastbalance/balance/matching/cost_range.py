"""The gaps in a problem's range of costs, and the same problem with a gap closed.

A cost is a pair's distance, or twice the penalty: imbalance comes in steps of 2.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fastbalance.balance.matching.problem import Problem
from fastbalance.base.arrays import Floats
from fastbalance.pairs.space import Matrix, Points

# A cost is prohibitive if it is this many times what a plan could pay in lesser costs.
_PROHIBITIVE = 16
_CAP_OVER_LESSER_COSTS = 4
_FEWEST_TERMS = 32  # or chance alone would leave gaps among a handful of distances
_SAMPLED_COSTS = 4096
_SAMPLED_POINTS = 256
_ONE_CODE = 1.001  # costs this close are one stand-in for "forbidden", perhaps plus a distance


@dataclass(frozen=True, eq=False)
class Capped:
    """`problem` has the same plans as the original, and none of them costs more.

    A lowered cost is `cap` plus a remainder, and was `discount` higher or more. No plan pays above
    `most_rest` in remainders and unlowered costs. Apart from that, each saves `sure_saving`.
    """

    problem: Problem
    cap: float
    discount: float
    most_rest: float
    sure_saving: float

    def true_bound(self, bound: float) -> float:
        """From a bound on this problem, which shows how many lowered costs each plan must pay."""
        fewest = math.ceil(max(bound - self.most_rest, 0) / self.cap - 1e-6)
        return bound + fewest * self.discount + self.sure_saving


def gap_caps(problem: Problem) -> list[float]:
    """A cap within each gap below prohibitive costs, lowest first. Ordinary costs have none.

    It goes by a sample, so it only suggests what to try.
    """
    geometry, n_terms = problem.space.geometry, max(_most_terms(problem), _FEWEST_TERMS)
    factor = _PROHIBITIVE * n_terms
    costs = _sampled_costs(geometry) if isinstance(geometry, Matrix) else _spans(geometry, factor)
    if len(costs) and 2 * problem.penalty > costs[0]:
        costs = np.sort(np.append(costs, 2 * problem.penalty))
    starts = (np.flatnonzero(costs[1:] / factor > costs[:-1]) + 1).tolist()
    # Where most costs are above a gap and vary, it is those below that are odd: rounded zeros.
    return [
        _CAP_OVER_LESSER_COSTS * n_terms * float(costs[start - 1])
        for start, end in zip(starts, [*starts[1:], len(costs)], strict=False)
        if 2 * start >= len(costs) or costs[end - 1] <= _ONE_CODE * costs[start]
    ]


def penalty_comes_first(problem: Problem) -> bool:
    """Whether no saving in distance can make up for a step of imbalance."""
    if not problem.spec.prices_imbalance:
        return False
    geometry = problem.space.geometry
    most = problem.penalty / _PROHIBITIVE / (problem.ratio * problem.n_treated)
    if isinstance(geometry, Points):
        return _diameter(geometry) < most
    values = geometry.values
    return not any(((part >= most) & (part < np.inf)).any() for part in (values[:1000], values))


def capped(problem: Problem, cap: float) -> Capped | None:
    """The problem with its costs above `cap` brought down near it; None if it has none."""
    geometry, step_cost = problem.space.geometry, 2 * problem.penalty
    least = step_cost if step_cost > cap else math.inf
    lesser = step_cost if step_cost <= cap else 0.0
    saving = 0.0
    if isinstance(geometry, Matrix):
        values = geometry.values
        is_over = values > cap
        least = min(least, float(np.where(is_over, values, np.inf).min(initial=np.inf)))
        lesser = max(lesser, float(np.where(is_over, 0, values).max(initial=0)))
        if least < math.inf:
            geometry = replace(geometry, values=_lowered(values, cap, least, lesser))
    elif (closer := _drawn_together(geometry, cap)) is not None:
        if not problem.spec.may_drop_treated:
            saving = problem.ratio * float(problem.treated_sizes @ _least_falls(geometry, closer))
        geometry, least, lesser = closer, cap, 0.0  # such distances fall by no set amount
    else:
        lesser = max(lesser, _diameter(geometry))
    if least == math.inf:
        return None
    if step_cost > cap:
        step_cost = cap + min(step_cost - least, lesser)
    spec = problem.spec
    if spec.prices_imbalance:
        spec = replace(spec, levels=replace(spec.levels, penalty=step_cost / 2))
    lowered = replace(problem, spec=spec, space=replace(problem.space, geometry=geometry))
    return Capped(lowered, cap, least - cap, _most_terms(problem) * lesser, saving)


def without_pairs_above(problem: Problem, cap: float) -> tuple[Problem, float] | None:
    """The problem with those pairs forbidden, and the least of their distances; None if none."""
    matrix = problem.space.geometry
    if not isinstance(matrix, Matrix):
        return None
    is_over = matrix.values > cap
    least = float(np.where(is_over, matrix.values, np.inf).min(initial=np.inf))
    if least == math.inf:
        return None
    matrix = replace(matrix, values=np.where(is_over, np.inf, matrix.values))
    return replace(problem, space=replace(problem.space, geometry=matrix)), least


def _most_terms(problem: Problem) -> int:
    """The most costs that a plan pays: one for each pair, and for each step of imbalance."""
    n_pairs = problem.ratio * problem.n_treated
    return n_pairs * (1 + problem.n_columns * (problem.penalty > 0))


def _lowered(values: Floats, cap: float, least: float, most_remainder: float) -> Floats:
    lowered: Floats = values - least
    np.clip(lowered, 0, most_remainder, out=lowered)
    lowered += cap
    np.minimum(lowered, values, out=lowered)
    lowered[values == np.inf] = np.inf
    return lowered


def _sampled_costs(matrix: Matrix) -> Floats:
    """Sorted, positive and finite."""
    values, count = matrix.values, _SAMPLED_COSTS + 4 * sum(matrix.shape)
    if len(values) > count:
        # Steps of the golden ratio spread evenly over both rows and columns.
        places = np.arange(count) * (math.sqrt(5) - 1) / 2
        values = values[((places - np.floor(places)) * len(values)).astype(np.int64)]
    return np.sort(values[(values > 0) & (values < np.inf)])


def _spans(points: Points, factor: float) -> Floats:
    """For each space between neighbours on an axis, the greatest distance across no wider one.

    Where the points lie close together, only the last of these. They are sorted.
    """
    rows, controls = (
        side[np.arange(_SAMPLED_POINTS) * len(side) // _SAMPLED_POINTS]
        for side in (points.treated, points.controls[::-1])
    )
    power, diameter = 1 + points.squared, _diameter(points)
    lengths = np.abs(rows - controls).sum(axis=1)
    lengths = np.sort(lengths[lengths > 0]) ** power
    usual = lengths[len(lengths) // 4] if len(lengths) else diameter
    if diameter / factor <= usual:
        return np.array([diameter] if diameter else [])
    axes = np.sort(np.concatenate([points.treated, points.controls]), axis=0)
    spans: Floats = np.maximum(np.sort(np.diff(axes, axis=0), axis=None).cumsum() ** power, usual)
    return spans


def _diameter(points: Points) -> float:
    """No pair is farther apart than this."""
    if points.treated.size == 0:
        return 0.0
    sides = points.treated, points.controls
    width = float(max(side.max() for side in sides)) - float(min(side.min() for side in sides))
    squares = width * width * points.treated.shape[1]
    return squares if points.squared else math.sqrt(squares)


def _drawn_together(points: Points, cap: float) -> Points | None:
    """The points with each empty stretch of an axis cut to about the cap; None if none is longer.

    Clusters move toward 0 by whole multiples of a power of two, so distances within one are exact.
    """
    width = 2.0 ** math.ceil(math.log2(cap) / (1 + points.squared))
    both, is_changed = np.concatenate([points.treated, points.controls]), False
    for axis in both.T:
        values, places = np.unique(axis, return_inverse=True)
        clusters = np.split(values, np.flatnonzero(np.diff(values) > 4 * width) + 1)
        if len(clusters) == 1:
            continue
        home = int(np.argmin([np.abs(cluster).min() for cluster in clusters]))
        for at in range(home + 1, len(clusters)):
            clusters[at] = _placed_after(clusters[at], clusters[at - 1][-1], width)
        for at in range(home - 1, -1, -1):
            clusters[at] = -_placed_after(-clusters[at][::-1], -clusters[at + 1][0], width)[::-1]
        axis[:], is_changed = np.concatenate(clusters)[places], True
    n_rows = len(points.treated)
    return Points(both[:n_rows], both[n_rows:], points.squared) if is_changed else None


def _least_falls(points: Points, closer: Points) -> Floats:
    """By row, how much all its distances fall at least, going by the box around the controls."""
    nearest = np.clip(points.treated, points.controls.min(axis=0), points.controls.max(axis=0))
    ends = closer.controls.min(axis=0), closer.controls.max(axis=0)
    farthest = np.maximum(closer.treated - ends[0], ends[1] - closer.treated)
    before, after = (
        np.linalg.norm(offsets, axis=1) ** (1 + points.squared)
        for offsets in (points.treated - nearest, farthest)
    )
    falls: Floats = np.maximum(before - after, 0)
    return falls


def _placed_after(cluster: Floats, edge: float, width: float) -> Floats:
    placed: Floats = cluster - cluster[0] + (math.ceil(edge / width) + 1) * width
    return placed
