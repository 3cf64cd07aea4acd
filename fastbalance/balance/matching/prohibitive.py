"""Solves a match whose costs span more than a solver can resolve, as when 1e16 means forbidden.

Lowering costs keeps every plan and makes none dearer. So a bound on the capped problem holds for
the true one, and a plan that meets it at the true costs is optimal, whichever cap was tried.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fastbalance.balance.matching.cost_range import (
    capped,
    gap_caps,
    penalty_comes_first,
    without_pairs_above,
)
from fastbalance.balance.matching.problem import MatchSolution, NoMatching, Problem, TransportPlan
from fastbalance.base.errors import InputError
from fastbalance.base.result import relative_gap
from fastbalance.pairs.index import PairIndex, Stopped
from fastbalance.runtime.run import Run

Solver = Callable[[Problem, Run], MatchSolution]


def solve_at_any_range(problem: Problem, solve: Solver, run: Run) -> MatchSolution:
    """One call of `solve` where the costs are ordinary. Raises NoMatching or Stopped."""
    if penalty_comes_first(problem):
        return _least_imbalance_first(problem, solve, run)
    best = None
    try:
        for best in _ever_better_answers(problem, solve, run):
            gap = relative_gap(problem.cost(best.plan), max(best.bound, 0.0))
            is_closed = gap <= best.tolerance or run.is_close_enough(gap)
            if (_first_settled(problem, best, run) and is_closed) or run.should_stop():
                break
    except Stopped:
        if best is None:
            raise
    assert best is not None
    return best


def _ever_better_answers(problem: Problem, solve: Solver, run: Run) -> Iterator[MatchSolution]:
    """Caps rise through the gaps, and then fall with the cost of the best plan."""
    caps, best = gap_caps(problem), None
    # These back ends pay for every pair that is listed. A capped penalty would rival the pairs.
    if caps and (run.backend in ("scip", "lemon") or 2 * problem.penalty > caps[0]):
        with contextlib.suppress(NoMatching, InputError):  # neither need hold with all the pairs
            best = _solve_without_pairs_above(problem, caps[0], solve, run)
        if best is not None:
            yield best
    for cap in [*caps, math.inf]:
        # A cost above the whole of a known plan's is of no use, however large it is.
        is_known = best is not None and _first_settled(problem, best, run)
        ceiling = 2 * problem.cost(best.plan) if best and is_known else math.inf
        best = _better(problem, best, _solve_capped(problem, min(cap, ceiling), solve, run))
        yield best
        if ceiling <= cap or not _first_settled(problem, best, run):
            break
    assert best is not None
    while _first_settled(problem, best, run) and (cap := 2 * problem.cost(best.plan)) < ceiling / 2:
        if capped(problem, cap) is None:
            return
        ceiling, best = cap, _better(problem, best, _solve_capped(problem, cap, solve, run))
        yield best


def _first_settled(problem: Problem, answer: MatchSolution, run: Run) -> bool:
    """Whether the first stage is proved, or as close as was asked."""
    if answer.first_proved or problem.spec.levels.nested:
        return answer.first_proved
    stage = problem.first_stage(problem.shortfall(answer.plan), answer.least_shortfall)
    return run.is_settled(stage)


def _solve_capped(problem: Problem, cap: float, solve: Solver, run: Run) -> MatchSolution:
    lowered = capped(problem, cap) if cap < math.inf else None
    if lowered is None:
        return solve(problem, run)
    answer = solve(lowered.problem, run)
    pairs, amounts = answer.plan.pairs, answer.plan.amounts
    if pairs.distances.max(initial=0) >= cap:
        pairs = PairIndex(problem.space, run).pairs(pairs.rows, pairs.controls)
    return replace(
        answer, plan=TransportPlan(pairs, amounts), bound=lowered.true_bound(max(answer.bound, 0))
    )


def _solve_without_pairs_above(
    problem: Problem, cap: float, solve: Solver, run: Run
) -> MatchSolution | None:
    """The pairs left out might have kept more treated, or balanced them better."""
    from fastbalance.balance.matching.lagrangian.counts import by_counts

    if (found := without_pairs_above(problem, cap)) is None:
        return None
    narrower, least_left_out = found
    answer = solve_at_any_range(narrower, solve, run)
    shortfall, least = problem.shortfall(answer.plan), 0
    if len(answer.plan.amounts) == 0:
        return None
    if shortfall and not problem.spec.levels.nested:
        least = by_counts(problem, run)[0]
    return replace(
        answer,
        bound=min(answer.bound, least_left_out),
        first_proved=shortfall <= least,
        least_shortfall=least,
    )


def _least_imbalance_first(problem: Problem, solve: Solver, run: Run) -> MatchSolution:
    answer = solve_at_any_range(problem.under(problem.spec.least_imbalanced()), solve, run)
    least = problem.imbalance(answer.plan) if answer.first_proved else answer.least_shortfall
    bound = problem.penalty * least + answer.bound * answer.first_proved
    return MatchSolution(answer.plan, bound, answer.method, answer.tolerance)


def _better(problem: Problem, old: MatchSolution | None, new: MatchSolution) -> MatchSolution:
    """The better plan, with all that is proved of it."""
    if old is None:
        return new
    if not (old.first_proved and new.first_proved):
        best = min(new, old, key=lambda answer: _rank(problem, answer))
        # It is as good as the other in a single first stage, so the other's bound holds for it.
        return (
            best if problem.spec.levels.nested else replace(best, bound=max(old.bound, new.bound))
        )
    # Summed exactly, or a huge cost that both plans pay would hide the difference.
    terms = [
        sign * one.plan.pairs.distances * one.plan.amounts for sign, one in ((1, old), (-1, new))
    ]
    steps = problem.imbalance(old.plan) - problem.imbalance(new.plan)
    saving = math.fsum([*np.concatenate(terms).tolist(), problem.penalty * steps])
    return replace(new if saving > 0 else old, bound=max(old.bound, new.bound))


def _rank(problem: Problem, answer: MatchSolution) -> tuple[bool, int, float]:
    return not answer.first_proved, problem.shortfall(answer.plan), problem.cost(answer.plan)
