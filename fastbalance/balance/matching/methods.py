"""Picks the method for a matching problem, and runs it."""

from dataclasses import replace

from fastbalance.balance.matching.flow.solve import solve_by_lemon, solve_natively
from fastbalance.balance.matching.line.solve import solve_on_line
from fastbalance.balance.matching.merging import merge_problem, unmerge
from fastbalance.balance.matching.problem import MatchSolution, NoMatching, Problem
from fastbalance.balance.matching.prohibitive import solve_at_any_range
from fastbalance.base.errors import InputError
from fastbalance.runtime.run import Run


def solve(problem: Problem, run: Run) -> MatchSolution:
    """An answer with one entry for each pair of units. Raises NoMatching or Stopped."""
    answer = None if run.backend in ("scip", "lemon") else solve_on_line(problem, run)
    answer = answer or solve_at_any_range(problem, _solve_as_given, run)
    if len(answer.plan.amounts) == 0:
        raise NoMatching
    return answer


def _solve_as_given(problem: Problem, run: Run) -> MatchSolution:
    if run.backend == "scip":
        from fastbalance.balance.matching.all_pairs import solve_densely

        return solve_densely(problem, run)
    smaller, merged = merge_problem(problem)
    answer = _solve_merged(smaller, run)
    rooms = problem.supplies, problem.capacities
    return replace(answer, plan=unmerge(answer.plan, merged, *rooms, run.seed))


def _solve_merged(problem: Problem, run: Run) -> MatchSolution:
    by_flow = solve_by_lemon if run.backend == "lemon" else solve_natively
    if problem.is_flow:
        return by_flow(problem, run)
    if problem.n_columns <= 1:
        try:
            # If all can be kept, they are.
            return by_flow(problem.under(problem.spec.keeping_all()), run)
        except NoMatching:
            pass
    if run.backend != "auto":
        case = "two or more balance columns" if problem.n_columns > 1 else "a ratio above 1"
        raise InputError(
            f"backend={run.backend!r} solves flows, and this match on {case} is an integer "
            'program. Use backend="auto" or backend="scip".'
        )
    from fastbalance.balance.matching.lagrangian.search import search

    return search(problem, run)
