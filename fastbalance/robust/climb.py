"""The searches that ask SCIP."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fastbalance.arrays import Ints
from fastbalance.robust.answer import Answer
from fastbalance.robust.models import Pool, best_surrogate, greatest_sum, reach_gamma
from fastbalance.robust.statistic import moments
from fastbalance.run import Run
from fastbalance.solvers.pair_hull import PairGraph, PricedMatching, furthest_matching

_STEP = 5e-7  # γ is this far above the best Z, relatively, so that a refusal proves it optimal
_MOST_REFUSALS = 20
_ROUNDOFF = 1e-12


def solve_feasibility(graph: PairGraph, start: Answer, run: Run) -> Answer:
    """The γ-feasibility models on every allowed pair, in whichever sign case holds."""
    pool = _whole_pool(graph, start)
    reply = greatest_sum(pool, run)
    answer = start if reply.pairs is None else start.improved(graph, reply.pairs)
    if not reply.is_final:
        return answer
    if answer.score <= 0:
        answer = answer.bounded(0.0)
    return _raise_gamma(graph, answer, lambda _: pool, run)


def solve_surrogate(graph: PairGraph, start: Answer, run: Run) -> Answer:
    """The quadratic integer program for S ≥ 0 or, if no matching has that, the one for S ≤ 0."""
    pool = _whole_pool(graph, start)
    reply = best_surrogate(pool, 1, run)
    if reply.is_final and reply.pairs is None:
        reply = best_surrogate(pool, -1, run)
    if reply.pairs is None:
        raise run.no_answer()
    return Answer.of(graph, start.sign, reply.pairs, start.bound, start.method)


def close_gap(graph: PairGraph, answer: Answer, target: float, run: Run) -> Answer:
    """Where every sum is negative: the γ-feasibility model, on the pairs that could still help."""
    priced = furthest_matching(graph, len(answer.pairs), answer.sign * target, run)
    if priced is None:
        return answer
    return _raise_gamma(graph, answer, lambda best: _core(graph, best, priced, target), run)


def _raise_gamma(
    graph: PairGraph, answer: Answer, pool_for: Callable[[Answer], Pool], run: Run
) -> Answer:
    """Ask for a Z just above the best so far, until there is none."""
    refused: list[Ints] = []
    while not answer.is_proved and len(refused) < _MOST_REFUSALS and not run.should_stop():
        gamma = answer.score * (1 + math.copysign(_STEP, answer.score))
        reply = reach_gamma(pool_for(answer), gamma, answer.pairs, refused, run)
        if reply.pairs is None:
            return answer.bounded(gamma) if reply.is_final else answer
        better = answer.improved(graph, reply.pairs)
        if better is answer:  # it met γ only within SCIP's tolerance
            refused.append(reply.pairs)
        answer = better
    return answer


def _whole_pool(graph: PairGraph, answer: Answer) -> Pool:
    return Pool(graph, answer.sign, len(answer.pairs), np.arange(len(graph)))


def _core(graph: PairGraph, best: Answer, priced: PricedMatching, target: float) -> Pool:
    """Fix pairs and units by reduced cost.

    A matching as good as `best` has Σ(d − target)² ≥ n² target² / (n + Z²). What the furthest
    matching has beyond that is all that its reduced costs and forgone prices can add up to.
    """
    count = len(best.pairs)
    offsets = best.sign * graph.differences - target
    mean, variance = moments(offsets[priced.pairs])
    furthest = count * (variance + mean**2)
    prices = np.append(priced.treated_prices, priced.control_prices)
    slack = furthest - (count * target) ** 2 / (count + best.score**2)
    slack = max(slack, 0.0) + _ROUNDOFF * (furthest + abs(priced.reward) + prices.max())
    reduced = priced.treated_prices[graph.treated] + priced.control_prices[graph.controls]
    kept = reduced - offsets**2 - priced.reward <= slack
    kept[best.pairs] = True
    return replace(_whole_pool(graph, best), pairs=np.flatnonzero(kept), needed=prices > slack)
