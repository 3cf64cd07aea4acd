"""Picks the method for the extremes of Z."""

import math
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from fastbalance.base.arguments import check_choice
from fastbalance.base.arrays import Codes
from fastbalance.base.errors import InputError
from fastbalance.base.limits import MOST_SCIP_VARIABLES, check_scip_size
from fastbalance.robust.by_scip import SearchSpace, raise_gamma, solve_feasibility, solve_surrogate
from fastbalance.robust.hull import (
    HullPeak,
    PairGraph,
    ZIncumbent,
    branch_toward_zero,
    largest_matching,
    search_hull,
)
from fastbalance.runtime.run import Run

Formulation = Literal["exact", "qip"]

_HULL = "hull search by minimum-cost flows"
_BRANCHED = f"{_HULL}, then branching"
_CLOSED = f"{_BRANCHED} and SCIP"
_FEASIBILITY = "SCIP on the γ-feasibility models"
_SURROGATE = "SCIP on the surrogate quadratic programs"
_BRIEF_WORK = 50_000  # pairs in all nodes: about what it costs to start SCIP
_FAR_SMALLER = 1e-7  # midway, in digits, to where a sum is taken for roundoff


def check_method(formulation: str, backend: str) -> None:
    check_choice("formulation", formulation, get_args(Formulation))
    if backend == "lemon":
        raise InputError(
            'backend="lemon" cannot search for the extremes of Z. '
            'Use backend="auto", "native" or "scip".'
        )
    if formulation == "qip" and backend == "native":
        raise InputError('formulation="qip" needs SCIP. Use backend="auto" or "scip".')


def find_extremes(
    graph: PairGraph, counts: list[int], largest: Codes, formulation: str, run: Run
) -> list[tuple[ZIncumbent, ZIncumbent]]:
    """The least and the greatest Z for each of the rising counts. `largest` is a matching."""
    if formulation == "qip" or run.backend == "scip":
        check_scip_size(len(graph))
        run.begin_search()
    run.step("searching the hull")
    peaks = search_hull(graph, counts, run)
    found = []
    for at, count in enumerate(counts):
        for sign in (-1, 1):
            peak = _past_cancelling(graph, sign, count, peaks[sign][at], run)
            pairs = peak.pairs if len(peak.pairs) else largest[:count]
            found.append((ZIncumbent.of(graph, sign, pairs, peak.bound, _HULL), peak))
    if run.backend == "scip" and formulation == "exact":
        answers = [_by_feasibility(graph, *both, largest, run) for both in found]
    else:
        # Every gap gets a short search before any gets a long one.
        found = [(_branched(graph, *both, _BRIEF_WORK, run), both[1]) for both in found]
        if formulation == "qip":
            answers = [_by_surrogate(graph, answer, run) for answer, _ in found]
        else:
            answers = [_closed(graph, answer, peak, run) for answer, peak in found]
    return list(zip(answers[::2], answers[1::2], strict=True))


def _past_cancelling(graph: PairGraph, sign: int, count: int, peak: HullPeak, run: Run) -> HullPeak:
    """A greatest sum of 0 may be huge differences that cancel, and hide a sum of small ones."""
    if _ceiling(graph, sign, peak) != 0:
        return peak
    sizes = np.abs(graph.differences)
    kept = np.flatnonzero(sizes < _FAR_SMALLER * sizes.max()).astype(np.int32)
    smaller = graph.take(kept)
    if not smaller.differences.any():
        return peak
    if run.should_stop():
        return peak._replace(bound=math.inf)
    if len(largest_matching(smaller, run)) < count:
        return peak
    inner = _past_cancelling(smaller, sign, count, search_hull(smaller, [count], run)[sign][0], run)
    if _ceiling(smaller, sign, inner) <= 0:
        return peak
    return peak._replace(pairs=kept[inner.pairs], bound=inner.bound)


def _ceiling(graph: PairGraph, sign: int, peak: HullPeak) -> float:
    """The peak's own bound covers only the other matchings."""
    if len(peak.pairs) == 0:
        return math.inf
    return ZIncumbent.of(graph, sign, peak.pairs, peak.bound, _HULL).bound


def _branched(
    graph: PairGraph, answer: ZIncumbent, peak: HullPeak, work: float, run: Run
) -> ZIncumbent:
    if not _begin_closing(answer, peak, run):
        return answer
    pairs, bound = branch_toward_zero(graph, answer.sign, answer.pairs, peak.core, work, run)
    return replace(answer, method=_BRANCHED).improved(graph, pairs).bounded(bound)


def _closed(graph: PairGraph, answer: ZIncumbent, peak: HullPeak, run: Run) -> ZIncumbent:
    if run.backend != "native" and len(peak.core) <= MOST_SCIP_VARIABLES // 2:
        if not _begin_closing(answer, peak, run):
            return answer
        space = SearchSpace(
            graph, answer.sign, len(answer.pairs), peak.core.astype(np.int64), peak.needed
        )
        answer = raise_gamma(space, replace(answer, method=_CLOSED), run)
    # SCIP gives up on differences of very unlike sizes, which branching takes in its stride.
    return _branched(graph, answer, peak, math.inf, run)


def _begin_closing(answer: ZIncumbent, peak: HullPeak, run: Run) -> bool:
    if answer.is_settled(run) or len(peak.core) == 0 or run.should_stop(gap=answer.gap):
        return False
    run.begin_search()
    run.step("closing the gap")
    return True


def _by_feasibility(
    graph: PairGraph, hull: ZIncumbent, peak: HullPeak, largest: Codes, run: Run
) -> ZIncumbent:
    """SCIP starts with no help from the hull, which only checks its proof or stands in for it."""
    run.step("raising γ")
    start = ZIncumbent.of(graph, hull.sign, largest[: len(hull.pairs)], math.inf, _FEASIBILITY)
    answer = solve_feasibility(graph, start, run)
    if hull.score > answer.bound and not replace(answer, bound=hull.score).is_proved:
        return replace(answer, bound=hull.bound)
    answer = answer.bounded(hull.bound)
    if answer.is_settled(run) or run.should_stop():
        return answer
    # SCIP gave up, as it does on differences of very unlike sizes.
    return _branched(graph, hull, peak, math.inf, run)


def _by_surrogate(graph: PairGraph, exact: ZIncumbent, run: Run) -> ZIncumbent:
    run.step("solving the surrogate")
    return solve_surrogate(graph, replace(exact, method=_SURROGATE), run)
