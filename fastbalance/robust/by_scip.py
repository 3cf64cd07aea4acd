"""SCIP's searches, on the models of Islam, Morshed and Noor-E-Alam in the variables a(i, j)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastbalance.base.arrays import Codes, Floats, Ints
from fastbalance.robust.hull import PairGraph, ZIncumbent
from fastbalance.robust.statistic import moments
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip.program import Program, cost_unit
from fastbalance.solvers.mip.scip import solve_with_square

# Differences this many scales from the centre are past what SCIP's tolerances can tell apart.
_WIDEST_OFFSET = 1e5
# SCIP takes for 0 the margin of a matching whose differences are this much below the scale.
_WIDEST_SHRINKING = 1e3
_LARGEST_COEFFICIENT = 1e12
# Lifts the margin that must be resolved, a millionth of the count, above SCIP's tolerance.
_MAGNIFICATION = 100.0
_LARGEST_WHOLE_TOTAL = 1e6
_STEP = 5e-7  # γ is this far above the best Z, relatively, so that a refusal proves it optimal
_MOST_REFUSALS = 20


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """The matchings that a model may choose: `count` of `pairs`, using every `needed` unit."""

    graph: PairGraph
    sign: int
    count: int
    pairs: Ints
    needed: Codes | tuple[()] = ()  # the controls are numbered after the treated

    @property
    def differences(self) -> Floats:
        return self.sign * self.graph.differences[self.pairs]

    @property
    def ends(self) -> Ints:
        """The treated unit of each pair, then the control of each."""
        graph = self.graph
        return np.append(graph.treated[self.pairs], graph.controls[self.pairs] + graph.n_treated)


@dataclass(frozen=True, eq=False)
class SumVariables:
    """Further variables, each equal to a row of `weights` times the pairs' variables."""

    weights: Any
    lower: float
    upper: float
    is_whole: bool = True


def matching_program(
    space: SearchSpace, costs: Floats, totals: Sequence[SumVariables], refused: Sequence[Ints]
) -> Program:
    """Each unit in at most one pair, `count` pairs in all, and none of the refused matchings."""
    from scipy import sparse

    n_pairs, count = len(space.pairs), space.count
    units, uses = _incidence(space.ends)
    sums = np.array([np.ones(n_pairs), *(np.isin(space.pairs, pairs) for pairs in refused)])
    lower = np.concatenate([np.isin(units, space.needed), [count], np.zeros(len(refused))])
    upper = np.concatenate([np.ones(len(units)), [count], [count - 1] * len(refused)])
    blocks = [sparse.csr_array(block) for block in (uses, sums, *(x.weights for x in totals))]
    matrix = sparse.vstack(blocks)
    each = [total for total in totals for _ in range(total.weights.shape[0])]
    zeros = np.zeros(len(each))
    own_columns = sparse.eye_array(matrix.shape[0], len(each), k=-len(lower))
    return Program(
        costs=np.append(costs, zeros),
        matrix=sparse.hstack([matrix, -own_columns]),
        row_lower=np.append(lower, zeros),
        row_upper=np.append(upper, zeros),
        lower=np.append(np.zeros(n_pairs), [total.lower for total in each]),
        upper=np.append(np.ones(n_pairs), [total.upper for total in each]),
        integer=np.array([True] * n_pairs + [total.is_whole for total in each]),
    )


def whole_totals(space: SearchSpace) -> list[SumVariables]:
    """SumVariables that must be integers. A branch on one settles many tied matchings at once.

    S depends only on how many units of each outcome are used. Where the differences lie on a grid,
    so do S and (Q − S)/2.
    """
    totals, graph = [], space.graph
    if graph.outcomes is not None:
        levels = np.unique(graph.outcomes, return_inverse=True)[1]
        levels = 2 * levels + (np.arange(len(levels)) >= graph.n_treated)
        used, uses = _incidence(levels[space.ends])
        is_tied = np.bincount(levels[np.unique(space.ends)])[used] > 1
        totals.append(SumVariables(uses[is_tied], 0, space.count))
    offsets = space.differences - space.differences.min()
    if 0 < offsets.max() < 2**53 and (offsets == np.rint(offsets)).all():
        steps = offsets / np.gcd.reduce(offsets.astype(np.int64))
        for weights in (steps, steps * (steps - 1) / 2):
            if 0 < (most := space.count * float(weights.max())) <= _LARGEST_WHOLE_TOTAL:
                totals.append(SumVariables(weights[None], 0, most))
    return totals


def _incidence(ends: Ints) -> tuple[Ints, Any]:
    """The distinct ends, and a row for each that marks its pairs."""
    from scipy import sparse

    distinct, rows = np.unique(ends, return_inverse=True)
    columns = np.tile(np.arange(len(ends) // 2), 2)
    return distinct, sparse.csr_array((np.ones(len(ends)), (rows, columns)))


@dataclass(frozen=True, eq=False)
class Reply:
    """`pairs` is the best matching found, if any. `is_final` says that the search ended."""

    pairs: Ints | None
    is_final: bool


def greatest_sum(space: SearchSpace, run: Run) -> Reply:
    """Settles the case without a square: γ ≤ 0 is met by any matching whose S is at least 0."""
    differences = space.differences
    return _solve(space, run, -differences / cost_unit(differences))


def reach_gamma(
    space: SearchSpace, gamma: float, near: Ints, refused: Sequence[Ints], run: Run
) -> Reply:
    """A matching with Z ≥ γ, by the widest margin. A final reply without one proves there is none.

    For γ > 0 the constraints are (1 + γ²/n)S² − γ²Q ≥ 0 and S ≥ 0; for γ < 0 both are reversed.
    They are measured from the mean of the matching `near`, or S² and Q cancel when γ is large.
    """
    count, side = space.count, math.copysign(1, gamma)
    centre, variance = moments(space.sign * space.graph.differences[near])
    offsets = space.differences - centre
    widest = float(np.abs(offsets).max())
    if widest == 0:
        return Reply(None, True)
    natural = math.sqrt(variance) if math.isfinite(gamma) else widest
    scale = max(natural, widest / _WIDEST_OFFSET)
    offsets, mean, spread = offsets / scale, centre / scale, count / gamma**2
    if spread * max(abs(mean) * widest / scale, 1) > _LARGEST_COEFFICIENT:
        return Reply(None, False)
    # Q − (1/n + 1/γ²)S², multiplied out in the offsets.
    factor = side * _MAGNIFICATION
    reply = _solve(
        space,
        run,
        factor * (offsets * (offsets - 2 * spread * mean) - spread * mean**2),
        summed=offsets * math.sqrt((1 + spread) / count),
        weight=-factor,
        sum_side=(side, -mean * math.sqrt((1 + spread) * count)),
        below=0.0 if math.isfinite(gamma) else -1e-4,
        refused=refused,
    )
    is_resolved = scale == natural and scale <= _WIDEST_SHRINKING * _least_size(space)
    return Reply(reply.pairs, reply.is_final and is_resolved)


def best_surrogate(space: SearchSpace, side: int, run: Run) -> Reply:
    """The most S² − Q with S ≥ 0, or for `side` −1 the most Q − S² with S ≤ 0."""
    differences = space.differences
    differences = differences / (float(np.abs(differences).max()) or 1.0)
    factor = side * _MAGNIFICATION
    return _solve(
        space,
        run,
        factor * differences**2,
        summed=differences,
        weight=-factor,
        sum_side=(side, 0.0),
    )


def _least_size(space: SearchSpace) -> float:
    """No matching has a smaller root mean square of differences, unless they are all 0."""
    squares, least_sums = space.differences**2, []
    for units in np.split(space.ends, 2):
        least = np.full(units.max() + 1, np.inf)
        np.minimum.at(least, units, squares)
        least_sums.append(np.sort(least)[: space.count].sum())
    return math.sqrt(max(*least_sums, squares.min(initial=np.inf, where=squares > 0)) / space.count)


def _solve(
    space: SearchSpace,
    run: Run,
    costs: Floats,
    *,
    summed: Floats | None = None,
    weight: float = 0.0,
    sum_side: tuple[float, float] = (0.0, 0.0),
    below: float = math.inf,
    refused: Sequence[Ints] = (),
) -> Reply:
    """Minimise costs·a + weight × (summed·a)². `sum_side` is a direction and a limit on the sum."""
    totals = []
    if summed is not None:
        ordered, count = np.sort(summed), space.count
        low, high = float(ordered[:count].sum()) - 1, float(ordered[-count:].sum()) + 1
        side, limit = sum_side
        low, high = (max(low, limit), high) if side > 0 else (low, min(high, limit))
        totals = [*whole_totals(space), SumVariables(summed[None], low, high, is_whole=False)]
    program = matching_program(space, costs, totals, refused)
    solution = solve_with_square(program, weight, run, below=below)
    pairs = None if solution.values is None else space.pairs[solution.values[: len(costs)] > 0.5]
    return Reply(pairs, solution.status != "stopped")


def solve_feasibility(graph: PairGraph, start: ZIncumbent, run: Run) -> ZIncumbent:
    """The γ-feasibility models on every allowed pair, in whichever sign case holds."""
    space = _whole_space(graph, start)
    reply = greatest_sum(space, run)
    answer = start if reply.pairs is None else start.improved(graph, reply.pairs)
    if not reply.is_final:
        return answer
    if answer.score <= 0:
        answer = answer.bounded(0.0)
    return raise_gamma(space, answer, run)


def solve_surrogate(graph: PairGraph, start: ZIncumbent, run: Run) -> ZIncumbent:
    """The quadratic integer program for S ≥ 0 or, if no matching has that, the one for S ≤ 0."""
    space = _whole_space(graph, start)
    reply = best_surrogate(space, 1, run)
    if reply.is_final and reply.pairs is None:
        reply = best_surrogate(space, -1, run)
    if reply.pairs is None:
        raise run.no_answer()
    return ZIncumbent.of(graph, start.sign, reply.pairs, start.bound, start.method)


def raise_gamma(space: SearchSpace, answer: ZIncumbent, run: Run) -> ZIncumbent:
    """Ask for a Z just above the best so far, until the search space has none."""
    refused: list[Ints] = []
    step = max(_STEP, 0.999 * run.max_gap)  # short of max_gap, so that roundoff cannot pass it
    while not answer.is_settled(run) and len(refused) < _MOST_REFUSALS and not run.should_stop():
        gamma = answer.score * (1 + math.copysign(step, answer.score))
        reply = reach_gamma(space, gamma, answer.pairs, refused, run)
        if reply.pairs is None:
            return answer.bounded(gamma) if reply.is_final else answer
        better = answer.improved(space.graph, reply.pairs)
        if better is answer:  # it met γ only within SCIP's tolerance
            refused.append(reply.pairs)
        answer = better
    return answer


def _whole_space(graph: PairGraph, answer: ZIncumbent) -> SearchSpace:
    return SearchSpace(graph, answer.sign, len(answer.pairs), np.arange(len(graph)))
