"""Synthetic designs by SCIP: the supplement's models, and a search for any allowed set."""

import math
from dataclasses import replace

import numpy as np

from fastbalance.base.result import SEARCH_TOLERANCE
from fastbalance.design.search.factors import factor_form
from fastbalance.design.search.models import DesignModel, OutOfTime
from fastbalance.design.search.native import NativeScorer
from fastbalance.design.search.problem import (
    BARRED,
    FORCED,
    DesignSolution,
    Scored,
    SetRules,
    best_sets,
    cutoff,
)
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip import scip
from fastbalance.solvers.mip.program import Program

# SCIP's tolerances are absolute, so the objective is brought near this size.
_OBJECTIVE_SIZE = 100.0
_GAP_OF_ONE_SOLVE = 1e-4


def solve_models(
    scorer: NativeScorer,
    rules: SetRules,
    top: int,
    starts: list[Scored],
    run: Run,
    max_gap: float = 0.0,
) -> DesignSolution:
    """Cut off the sets already scored and ask SCIP for a better one, until it proves there is none.

    So a design's objective is always exact, and never rests on SCIP's tolerances.
    """
    # The factors give the same objective as the periods, in no more variables than units.
    objective = replace(scorer.objective, outcomes=factor_form(scorer.objective.outcomes)[0])
    found = {tuple(units): value for value, units in starts}
    cut = set(found)
    bound = 0.0
    max_gap, gap_of_one = max(max_gap, SEARCH_TOLERANCE / 2), max(max_gap, _GAP_OF_ONE_SOLVE)
    while bound < (limit := cutoff(best_sets(found, top), top, max_gap)) and not run.should_stop():
        # Equal weights cost no more than this, and a weight's square is part of the cost.
        most = min(limit, 2 + 4 * np.square(objective.outcomes).sum(axis=1).max())
        rows = rules.sizes[-1] if objective.estimator == "per-unit" else 1
        scale = _OBJECTIVE_SIZE / min(found.values())
        reach = max(1.0, math.sqrt(most * rows) * 1.001)
        try:
            model = DesignModel(
                objective, rules, scale=scale, reach=reach, should_stop=run.should_stop
            )
        except OutOfTime:
            break
        model.tune()
        for units in sorted(cut):
            model.forbid(units)
        if limit < math.inf:
            model.beat(limit * scale)
        try:
            outcome = scip.optimize(model.model, run, model.treated, relative_gap=gap_of_one)
        except Exception as error:  # PySCIPOpt raises nothing narrower
            if "error in LP solver" not in str(error):
                raise
            break  # the outcomes span too many digits for it; what is proved so far stands
        bound = max(bound, min(outcome.bound / scale, limit))
        if outcome.values is None:
            break
        treated = np.flatnonzero(outcome.values > 0.5).tolist()
        cut.add(tuple(treated))
        if rules.allows(treated):
            found[tuple(treated)] = scorer.fit(treated, run.threads)[0]
    return DesignSolution(best_sets(found, top), bound)


def any_allowed_set(rules: SetRules, run: Run) -> list[int] | None:
    """A set that meets the rules, or None if it is proved that there is none."""
    from scipy import sparse

    n_units, n_conflicts = len(rules.standing), len(rules.conflicts)
    pairs = (np.repeat(np.arange(n_conflicts), 2), rules.conflicts.ravel())
    conflicts = sparse.coo_array((np.ones(2 * n_conflicts), pairs), (n_conflicts, n_units))
    rows = np.vstack([np.ones(n_units), -np.ones(n_units), rules.loads])
    limits = np.concatenate([[rules.sizes[-1], -rules.sizes[0]], rules.limits])
    while True:
        upper = np.concatenate([limits, np.ones(n_conflicts)])
        program = Program(
            costs=np.zeros(n_units),
            matrix=sparse.vstack([sparse.coo_array(rows), conflicts]).tocsr(),
            row_lower=np.full(len(upper), -np.inf),
            row_upper=upper,
            lower=(rules.standing == FORCED).astype(np.float64),
            upper=(rules.standing != BARRED).astype(np.float64),
            integer=np.ones(n_units, np.bool_),
        )
        solution = scip.solve_program(program, run)
        if solution.status == "infeasible":
            return None
        if solution.values is None:
            raise run.no_answer()
        chosen = solution.values > 0.5
        units: list[int] = np.flatnonzero(chosen).tolist()
        if rules.allows(units):
            return units
        # It met a limit only within SCIP's tolerance.
        rows = np.vstack([rows, np.where(chosen, 1.0, -1.0)])
        limits = np.append(limits, len(units) - 1)
