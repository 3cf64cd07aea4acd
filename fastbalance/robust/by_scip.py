"""The searches that ask SCIP."""

import math

import numpy as np

from fastbalance.base.arrays import Ints
from fastbalance.robust.answer import Answer
from fastbalance.robust.hull import PairGraph
from fastbalance.robust.models import best_surrogate, greatest_sum, reach_gamma
from fastbalance.robust.pool import Pool
from fastbalance.runtime.run import Run

_STEP = 5e-7  # γ is this far above the best Z, relatively, so that a refusal proves it optimal
_MOST_REFUSALS = 20


def solve_feasibility(graph: PairGraph, start: Answer, run: Run) -> Answer:
    """The γ-feasibility models on every allowed pair, in whichever sign case holds."""
    pool = _whole_pool(graph, start)
    reply = greatest_sum(pool, run)
    answer = start if reply.pairs is None else start.improved(graph, reply.pairs)
    if not reply.is_final:
        return answer
    if answer.score <= 0:
        answer = answer.bounded(0.0)
    return raise_gamma(pool, answer, run)


def solve_surrogate(graph: PairGraph, start: Answer, run: Run) -> Answer:
    """The quadratic integer program for S ≥ 0 or, if no matching has that, the one for S ≤ 0."""
    pool = _whole_pool(graph, start)
    reply = best_surrogate(pool, 1, run)
    if reply.is_final and reply.pairs is None:
        reply = best_surrogate(pool, -1, run)
    if reply.pairs is None:
        raise run.no_answer()
    return Answer.of(graph, start.sign, reply.pairs, start.bound, start.method)


def raise_gamma(pool: Pool, answer: Answer, run: Run) -> Answer:
    """Ask for a Z just above the best so far, until the pool has none."""
    refused: list[Ints] = []
    while not answer.is_proved and len(refused) < _MOST_REFUSALS and not run.should_stop():
        gamma = answer.score * (1 + math.copysign(_STEP, answer.score))
        reply = reach_gamma(pool, gamma, answer.pairs, refused, run)
        if reply.pairs is None:
            return answer.bounded(gamma) if reply.is_final else answer
        better = answer.improved(pool.graph, reply.pairs)
        if better is answer:  # it met γ only within SCIP's tolerance
            refused.append(reply.pairs)
        answer = better
    return answer


def _whole_pool(graph: PairGraph, answer: Answer) -> Pool:
    return Pool(graph, answer.sign, len(answer.pairs), np.arange(len(graph)))
