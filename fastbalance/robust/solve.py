"""Picks the method for the extremes of Z."""

import math
from dataclasses import replace

from fastbalance.arguments import check_choice
from fastbalance.arrays import Codes
from fastbalance.errors import InputError
from fastbalance.limits import check_scip_size
from fastbalance.robust.answer import Answer
from fastbalance.robust.climb import close_gap, solve_feasibility, solve_surrogate
from fastbalance.run import Run
from fastbalance.solvers.pair_hull import PairGraph, search_hull

FORMULATIONS = ("exact", "qip")
_HULL = "hull search by minimum-cost flows"
_CLOSED = f"{_HULL}, closed by SCIP"
_FEASIBILITY = "SCIP on the γ-feasibility models"
_SURROGATE = "SCIP on the surrogate quadratic programs"


def check_method(formulation: str, backend: str) -> None:
    check_choice("formulation", formulation, FORMULATIONS)
    if backend == "lemon":
        raise InputError(
            'backend="lemon" cannot search for the extremes of Z. '
            'Use backend="auto", "native" or "scip".'
        )
    if formulation == "qip" and backend == "native":
        raise InputError('formulation="qip" needs SCIP. Use backend="auto" or "scip".')


def find_extremes(
    graph: PairGraph, counts: list[int], largest: Codes, formulation: str, run: Run
) -> list[tuple[Answer, Answer]]:
    """The least and the greatest Z for each of the rising counts. `largest` is a matching."""
    by_scip = formulation == "qip" or run.backend == "scip"
    if by_scip:
        check_scip_size(len(graph))
        run.begin_search()
    run.stage("searching the hull")
    peaks = search_hull(graph, counts, run)
    answers, targets = [], []
    for at, count in enumerate(counts):
        for sign in (-1, 1):
            pairs, bound, target = peaks[sign][at]
            pairs = pairs if len(pairs) else largest[:count]
            answers.append(Answer.of(graph, sign, pairs, bound, _HULL))
            targets.append(target)
    for at, (answer, target) in enumerate(zip(answers, targets, strict=True)):
        if formulation == "qip":
            answers[at] = _by_surrogate(graph, _closed(graph, answer, target, run), run)
        elif by_scip:
            answers[at] = _by_feasibility(graph, answer, largest, run)
        elif run.backend == "auto":
            answers[at] = _closed(graph, answer, target, run)
    return list(zip(answers[::2], answers[1::2], strict=True))


def _closed(graph: PairGraph, answer: Answer, target: float, run: Run) -> Answer:
    if answer.is_proved or target >= 0 or run.should_stop():
        return answer
    run.begin_search()
    run.stage("closing the gap")
    return close_gap(graph, replace(answer, method=_CLOSED), target, run)


def _by_feasibility(graph: PairGraph, hull: Answer, largest: Codes, run: Run) -> Answer:
    """SCIP starts with no help from the hull, which only checks its proof or stands in for it."""
    run.stage("raising γ")
    start = Answer.of(graph, hull.sign, largest[: len(hull.pairs)], math.inf, _FEASIBILITY)
    answer = solve_feasibility(graph, start, run)
    if hull.score > answer.bound and not replace(answer, bound=hull.score).is_proved:
        return replace(answer, bound=hull.bound)
    return answer.bounded(hull.bound)


def _by_surrogate(graph: PairGraph, exact: Answer, run: Run) -> Answer:
    run.stage("solving the surrogate")
    return solve_surrogate(graph, replace(exact, method=_SURROGATE), run)
