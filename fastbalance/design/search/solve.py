"""Picks the method for a design, and runs it."""

import math
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import count

from fastbalance.base.limits import check_scip_size
from fastbalance.design.search.by_scip import any_allowed_set, solve_models
from fastbalance.design.search.models import count_variables
from fastbalance.design.search.native import (
    Frontier,
    NativeScorer,
    NativeSearch,
    merge_frontiers,
    prepare_search,
)
from fastbalance.design.search.problem import DesignSolution, SetRules, cutoff
from fastbalance.design.search.rules import NoAllowedSet
from fastbalance.runtime.executors import map_parts
from fastbalance.runtime.run import Run

# Work is counted in units of about a nanosecond.
_OPENING_WORK = 2e7
_WORK_PER_PART = 2e8
_PARTS = 32


def solve_design(
    scorer: NativeScorer,
    rules: SetRules,
    top: int,
    max_gap: float,
    executor: Executor | None,
    run: Run,
) -> tuple[DesignSolution, str]:
    """The solution, with each set within `max_gap` of the bound, and its method in words."""
    if run.backend == "scip":
        check_scip_size(count_variables(scorer.objective, rules))
    run.step("finding a first design")
    search = prepare_search(scorer, rules, top, run)
    frontier = search.begin(run, _OPENING_WORK, run.seed)
    if not frontier.found:
        # Tight constraints are a job for an integer-programming solver.
        treated = any_allowed_set(rules, run) if frontier.n_open else None
        if treated is None:
            raise NoAllowedSet
        frontier = replace(frontier, found=[(scorer.fit(treated, run.threads)[0], treated)])

    run.step("proving the design")
    if run.backend == "scip":
        solution = solve_models(scorer, rules, top, frontier.found, run, max_gap)
        return solution, "the paper's mixed-integer model, by SCIP, from a native start"
    method = "local search, then branch and bound on the closed forms"
    opening = frontier.solution()
    if opening.bound >= cutoff(opening.found, top, max_gap) or run.should_stop():
        return opening, method
    if executor is not None:
        frontier = _search_in_parts(search, frontier, max_gap, executor, run)
    else:
        frontier = search.resume(frontier, run, math.inf, run.seed + 1, max_gap)
    solution = frontier.solution()
    if max_gap:  # the branches that it closed are known only to reach the cutoff
        bound = min(solution.bound, cutoff(solution.found, top, max_gap))
        solution = replace(solution, bound=max(bound, opening.bound))
    return solution, method


def _search_in_parts(
    search: NativeSearch, frontier: Frontier, max_gap: float, executor: Executor, run: Run
) -> Frontier:
    seeds = count(run.seed + 1)
    while frontier.n_open:
        best = frontier.found[0][0]
        if run.should_stop(gap=max(1 - frontier.solution().bound / best, 0)):
            break
        parts = frontier.split(_PARTS)
        tasks = [(part, next(seeds)) for part in parts]
        reached = map_parts(partial(_search_part, search, max_gap), tasks, executor, run)
        merged = [new or old for new, old in zip(reached, parts, strict=True)]
        frontier = merge_frontiers(merged, search.top)
    return frontier


def _search_part(
    search: NativeSearch, max_gap: float, task: tuple[Frontier, int], run: Run
) -> Frontier:
    return search.resume(task[0], run, _WORK_PER_PART, task[1], max_gap)
