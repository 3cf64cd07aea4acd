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
    NativeSearch,
    Scorer,
    merge_frontiers,
    prepare_search,
)
from fastbalance.design.search.problem import DesignSolution, SetRules
from fastbalance.design.search.rules import NoAllowedSet
from fastbalance.design.spread import spread
from fastbalance.runtime.run import Run

# Work is counted in units of about a nanosecond.
_OPENING_WORK = 2e7
_WORK_PER_PART = 2e8
_PARTS = 32


def solve_design(
    scorer: Scorer, rules: SetRules, top: int, executor: Executor | None, run: Run
) -> tuple[DesignSolution, str]:
    """The solution, and its method in words."""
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
        solution = solve_models(scorer, rules, top, frontier.found, run)
        return solution, "the paper's mixed-integer model, by SCIP, from a native start"
    if executor is not None:
        frontier = _search_in_parts(search, frontier, executor, run)
    elif frontier.n_open and not run.should_stop():
        frontier = search.resume(frontier, run, math.inf, run.seed + 1)
    return frontier.solution(), "local search, then branch and bound on the closed forms"


def _search_in_parts(
    search: NativeSearch, frontier: Frontier, executor: Executor, run: Run
) -> Frontier:
    seeds = count(run.seed + 1)
    while frontier.n_open:
        best = frontier.found[0][0]
        if run.should_stop(gap=max(1 - frontier.solution().bound / best, 0)):
            break
        parts = frontier.split(_PARTS)
        tasks = [(part, next(seeds)) for part in parts]
        reached = spread(partial(_search_part, search), tasks, executor, run)
        merged = [new or old for new, old in zip(reached, parts, strict=True)]
        frontier = merge_frontiers(merged, search.top)
    return frontier


def _search_part(search: NativeSearch, task: tuple[Frontier, int], run: Run) -> Frontier:
    return search.resume(task[0], run, _WORK_PER_PART, task[1])
