"""Synthetic designs by SCIP: the supplement's models, and a search for any allowed set."""

import math

import numpy as np

from fastbalance.limits import check_scip_size
from fastbalance.result import SEARCH_TOLERANCE
from fastbalance.run import Run
from fastbalance.solvers import scip
from fastbalance.solvers.design_models import DesignModel, OutOfTime, count_variables
from fastbalance.solvers.design_native import Scorer
from fastbalance.solvers.design_problem import BARRED, FORCED, DesignSolution, Scored, SetRules
from fastbalance.solvers.program import Program

# SCIP's tolerances are absolute, so the objective is brought near this size.
_OBJECTIVE_SIZE = 100.0


def solve_models(
    scorer: Scorer, rules: SetRules, top: int, starts: list[Scored], run: Run
) -> DesignSolution:
    """Solve, score SCIP's set exactly, cut it off, and repeat until the `top` best are proved."""
    objective = scorer.objective
    check_scip_size(count_variables(objective, rules))
    found = {tuple(units): value for value, units in starts}
    cut: list[list[int]] = []
    bound = 0.0

    def best() -> list[Scored]:
        order = sorted(found, key=lambda units: (found[units], len(units), units))
        return [(found[units], list(units)) for units in order[:top]]

    def to_beat() -> float:
        return best()[-1][0] if len(found) >= top else math.inf

    while bound < to_beat() * (1 - SEARCH_TOLERANCE / 2) and not run.should_stop():
        # Equal weights cost no more than this, and a weight's square is part of the cost.
        most = min(to_beat(), 2 + 4 * np.square(objective.outcomes).sum(axis=1).max())
        rows = rules.sizes[-1] if objective.estimator == "per-unit" else 1
        scale = _OBJECTIVE_SIZE / min(starts[0][0], most)
        start = next((units for _, units in best() if units not in cut), None)
        try:
            model = DesignModel(
                objective,
                rules,
                scale=scale,
                reach=max(1.0, math.sqrt(most * rows) * 1.001),
                start=None if start is None else (start, scorer.fit(start, run.threads)[1]),
                should_stop=run.should_stop,
            )
        except OutOfTime:
            break
        for units in cut:
            model.forbid(units)
        model.model.setParam("numerics/feastol", 1e-7)
        if start is None and to_beat() < math.inf:
            model.model.setObjlimit(to_beat() * scale)
        outcome = scip.optimize(model.model, run, model.treated, relative_gap=SEARCH_TOLERANCE / 10)
        if outcome.status == "infeasible":
            # A start refutes that; without one, no further set beats those found.
            bound = math.inf if start is None else bound
            break
        bound = max(bound, outcome.bound / scale)
        if outcome.values is None:
            break
        cut.append(np.flatnonzero(outcome.values > 0.5).tolist())
        if rules.allows(cut[-1]):
            found[tuple(cut[-1])] = scorer.fit(cut[-1], run.threads)[0]
    return DesignSolution(best(), bound)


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
