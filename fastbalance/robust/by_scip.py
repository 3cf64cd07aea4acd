"""The searches that ask SCIP."""

import math

import numpy as np

from fastbalance.base.arrays import Ints
from fastbalance.robust.hull import PairGraph, ZIncumbent
from fastbalance.robust.models import SearchSpace, best_surrogate, greatest_sum, reach_gamma
from fastbalance.runtime.run import Run

_STEP = 5e-7  # γ is this far above the best Z, relatively, so that a refusal proves it optimal
_MOST_REFUSALS = 20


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
