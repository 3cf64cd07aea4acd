"""Linear programs, by the HiGHS that SciPy brings."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from fastbalance.runtime.background import call_stoppably
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip.program import Program, ProgramSolution, cost_unit, dual_bound

_METHODS = {"auto": "highs", "simplex": "highs-ds", "interior": "highs-ipm"}
_OPTIMAL, _LIMIT, _INFEASIBLE, _UNBOUNDED = range(4)
_STOPPED = ProgramSolution("stopped", None, -math.inf)


def solve_relaxation(
    program: Program,
    run: Run,
    *,
    method: Literal["auto", "simplex", "interior"] = "auto",
    presolve: bool = True,
) -> ProgramSolution:
    """A vertex optimum and its duals, with integrality ignored. The program must be bounded.

    `bound` is worked out from the duals, so it holds whatever HiGHS's tolerances let through.
    A solve that is stopped, or that HiGHS cannot finish for numerical reasons, has no values.
    """
    if len(program.costs) == 0:
        if (program.row_lower > 0).any() or (program.row_upper < 0).any():
            return ProgramSolution("infeasible", None, math.inf)
        return ProgramSolution("optimal", np.zeros(0), 0.0, np.zeros(len(program.row_lower)))
    # Plain simplex settles what the first try left open: "unbounded or infeasible", or numerics.
    for settings in dict.fromkeys([(_METHODS[method], presolve), ("highs-ds", False)]):
        solution = _attempt(program, run, *settings)
        if solution is not None:
            return solution
    return _STOPPED


def _attempt(program: Program, run: Run, method: str, presolve: bool) -> ProgramSolution | None:
    from scipy import sparse
    from scipy.optimize import linprog

    unit = cost_unit(program.costs)
    matrix = sparse.csr_array(program.matrix)
    equal = program.row_lower == program.row_upper
    below = np.isfinite(program.row_upper) & ~equal
    above = np.isfinite(program.row_lower) & ~equal
    if run.should_stop():
        return _STOPPED
    arguments: dict[str, Any] = {
        "A_ub": sparse.vstack([matrix[below], -matrix[above]]),
        "b_ub": np.concatenate([program.row_upper[below], -program.row_lower[above]]),
        "A_eq": matrix[equal],
        "b_eq": program.row_lower[equal],
        "bounds": np.column_stack([program.lower, program.upper]),
        "method": method,
        "options": {"presolve": presolve, "time_limit": run.remaining},
    }
    answer = call_stoppably(lambda: linprog(program.costs / unit, **arguments), run.should_stop)
    if answer is None or answer.status == _LIMIT:
        return _STOPPED
    # SciPy gives a model that HiGHS refused the same status as an infeasible one.
    if answer.status == _INFEASIBLE and "infeasible" in answer.message:
        return ProgramSolution("infeasible", None, math.inf)
    if answer.status in (_INFEASIBLE, _UNBOUNDED):
        raise RuntimeError(f"HiGHS cannot solve this program: {answer.message}")
    if "memory" in answer.message.lower():
        raise MemoryError("HiGHS ran out of memory")
    if answer.status != _OPTIMAL:
        return None
    duals = np.zeros(len(equal))
    duals[equal] = answer.eqlin.marginals
    marginals = np.minimum(answer.ineqlin.marginals, 0.0)  # a wrong sign is rounding
    duals[below] += marginals[: below.sum()]
    duals[above] -= marginals[below.sum() :]
    duals *= unit
    return ProgramSolution("optimal", answer.x, dual_bound(_boxed(program, answer.x), duals), duals)


def _boxed(program: Program, values: Any) -> Program:
    """Infinite bounds moved to the optimum, or a rounding error would make the bound infinite."""
    return replace(
        program,
        lower=np.where(np.isfinite(program.lower), program.lower, values),
        upper=np.where(np.isfinite(program.upper), program.upper, values),
    )
