"""Mixed-integer programs, by SCIP."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fastbalance.base.arrays import Floats
from fastbalance.base.limits import check_scip_size
from fastbalance.base.memory.room import MIB, bytes_left, require_room
from fastbalance.base.result import SEARCH_TOLERANCE
from fastbalance.runtime.background import call_stoppably
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip.program import Program, ProgramSolution, cost_unit

_SECONDS_TO_WIND_DOWN = 0.4
_ITEMS_BETWEEN_POLLS = 8192
_BYTES_A_VARIABLE, _BYTES_AN_ENTRY = 1024, 64
_RESOLUTION = 1e-7  # SCIP's tolerance on reduced costs
_DWARFING = 1000  # the largest cost over the optimum
_SETTINGS = {
    "numerics/feastol": 1e-7,
    # With one square the linear relaxation is all that is needed, and the rest costs time.
    "nlp/disable": True,
    "separating/maxroundsroot": 5,
    "separating/aggregation/freq": -1,
    "presolving/maxrestarts": 0,
    "presolving/donotmultaggr": True,
    "propagating/probing/maxprerounds": 0,
    "propagating/obbt/freq": -1,
}


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a solve ended. `objective` and `bound` are in the model's own sense, least or most.

    "optimal" means within the gaps asked for. `values` are those of the variables asked for, at
    the best solution; they and `objective` are None without one.
    """

    status: Literal["optimal", "infeasible", "stopped"]
    objective: float | None
    bound: float
    values: Floats | None


def new_model() -> Any:
    """An empty PySCIPOpt model that prints nothing and leaves Ctrl-C to us."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    # SCIP's own handler is shared by the whole process, and is not safe with threads.
    model.setParam("misc/catchctrlc", False)
    model.setParam("timing/clocktype", 2)  # wall time
    # In SCIP 10.0 this step can leave a set-packing row corrupt, which crashes the process.
    model.setParam("constraints/linear/dualpresolving", False)
    # Its search for symmetry reads past the end of an array, and can crash the process too.
    model.setParam("misc/usesymmetry", 0)
    return model


def quicksum(terms: Any) -> Any:
    """The sum of a model's expressions, in linear time."""
    import pyscipopt

    return pyscipopt.quicksum(terms)


def switch_off_heuristics(model: Any) -> None:
    from pyscipopt.scip import PY_SCIP_PARAMSETTING

    model.setHeuristics(PY_SCIP_PARAMSETTING.OFF)


def optimize(
    model: Any,
    run: Run,
    variables: Sequence[Any] = (),
    *,
    relative_gap: float = 0.0,
    absolute_gap: float = 0.0,
) -> Outcome:
    """Solve a bounded model once, and read `variables` at its best solution.

    After "stopped", leave the model alone: SCIP does not look up in every step, so its thread
    may still be winding down. The outcome then holds what it had reported by that time.
    """
    from fastbalance.solvers.mip.scip_watch import Watch

    watch = Watch(model, variables)
    if (seconds := run.remaining) <= 0:
        return Outcome("stopped", None, watch.bound, None)
    model.setParam("limits/time", min(seconds, model.infinity()))
    model.setParam("limits/gap", relative_gap)
    model.setParam("limits/absgap", absolute_gap)
    if (room := bytes_left()) < math.inf:
        # SCIP may crash once an allocation fails, so it must stop before one does.
        model.setParam("limits/memory", room / MIB)
    status = call_stoppably(
        watch.solve, lambda: run.should_stop(gap=watch.gap), watch.interrupt, _SECONDS_TO_WIND_DOWN
    )
    objective, values = watch.best
    if status in ("optimal", "gaplimit"):
        return Outcome("optimal", objective, watch.bound, values)
    # Presolving may not tell infeasible from unbounded, but the model is bounded.
    if status in ("infeasible", "inforunbd"):
        return Outcome("infeasible", None, watch.worst, None)
    if status == "unbounded":
        raise RuntimeError("SCIP was given an unbounded model")
    if status == "memlimit" and values is None:
        raise MemoryError("SCIP ran out of memory")
    return Outcome("stopped", objective, watch.bound, values)


def solve_program(
    program: Program,
    run: Run,
    *,
    start: Floats | None = None,
    relative_gap: float = 0.0,
    absolute_gap: float = 0.0,
    emphasis: Literal["default", "easy"] = "default",
    parameters: Mapping[str, Any] | None = None,
) -> ProgramSolution:
    """The best point found, with its integer variables rounded; never worse than a feasible start.

    "optimal" means within the gaps and SCIP's tolerances. Where the largest cost dwarfs the
    optimum those are coarse, and only `bound` says what is proved. `emphasis="easy"` spends less on
    presolving, cuts and heuristics, which suits a nearly integral program. `parameters` are SCIP's.
    """
    check_scip_size(len(program.costs))
    if start is not None and not program.admits(start):
        start = None
    unit = cost_unit(program.costs)
    built = build_model(program, unit, run.should_stop)
    if built is None:
        return ProgramSolution("stopped", start, -math.inf)
    model, variables = built
    if emphasis == "easy":
        _expect_easy(model)
    model.setParams(dict(parameters or {}))
    if start is not None:
        solution = model.createSol()
        for index in np.flatnonzero(start).tolist():
            model.setSolVal(solution, variables[index], start[index])
        model.addSol(solution)
    outcome = optimize(
        model, run, variables, relative_gap=relative_gap, absolute_gap=absolute_gap / unit
    )
    values = outcome.values
    if values is not None:
        values = np.where(program.integer, np.round(values), values)
    if start is not None and (values is None or program.costs @ start < program.costs @ values):
        values = start
    if outcome.status == "infeasible" and start is not None:
        return ProgramSolution("stopped", start, -math.inf)  # the start refutes SCIP's numerics
    bound = outcome.bound
    is_dwarfed = _DWARFING * abs(bound) * unit < np.abs(program.costs).max(initial=0)
    if is_dwarfed and SEARCH_TOLERANCE * abs(bound) < _RESOLUTION and (program.costs % unit).any():
        bound -= _RESOLUTION  # beside so small a bound, what SCIP took for 0 may matter
    return ProgramSolution(outcome.status, values, bound * unit)


def build_model(
    program: Program, unit: float, should_stop: Callable[[], bool]
) -> tuple[Any, list[Any]] | None:
    """The model and its variables, or None if time ran out first."""
    from pyscipopt.scip import Expr, ExprCons
    from scipy import sparse

    model = new_model()
    huge = model.infinity()
    rows = [
        model.addCons(ExprCons(Expr(), max(low, -huge), min(high, huge)), name="r")
        for low, high in zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
    ]
    matrix = sparse.csc_array(program.matrix, dtype=np.float64)
    binary = (program.lower >= 0) & (program.upper <= 1)
    columns = (
        np.where(program.integer, np.where(binary, "B", "I"), "C"),
        np.maximum(program.lower, -huge),
        np.minimum(program.upper, huge),
        program.costs / unit,
    )
    variables: list[Any] = []
    for first in range(0, len(program.costs), _ITEMS_BETWEEN_POLLS):
        if should_stop():
            return None
        block = slice(first, first + _ITEMS_BETWEEN_POLLS)
        specifications = zip(*(column[block].tolist() for column in columns), strict=True)
        entries = matrix[:, block].tocoo()
        needed = _BYTES_A_VARIABLE * entries.shape[1] + _BYTES_AN_ENTRY * entries.nnz
        require_room("writing a model for SCIP", needed)
        added = [model.addVar("", *specification) for specification in specifications]
        for row, column, value in zip(
            entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True
        ):
            model.addConsCoeff(rows[row], added[column], value)
        variables += added
    return model, variables


def _expect_easy(model: Any) -> None:
    from pyscipopt.scip import PY_SCIP_PARAMSETTING

    model.setPresolve(PY_SCIP_PARAMSETTING.FAST)
    model.setSeparating(PY_SCIP_PARAMSETTING.FAST)
    model.setHeuristics(PY_SCIP_PARAMSETTING.FAST)


def solve_with_square(
    program: Program, weight: float, run: Run, *, below: float = math.inf
) -> ProgramSolution:
    """Minimise costs·x + weight × (the last variable)². The weight may have either sign.

    "infeasible" means that no point costs less than `below`. Integers with a wider range than 0
    and 1 are branched on first.
    """
    check_scip_size(len(program.costs))
    built = build_model(program, 1.0, run.should_stop)
    if built is None:
        return ProgramSolution("stopped", None, -math.inf)
    model, variables = built
    model.setParams(_SETTINGS)
    for index in np.flatnonzero(program.integer & (program.upper > 1)).tolist():
        model.chgVarBranchPriority(variables[index], 1)
    if weight:
        term = model.addVar("square", lb=None, obj=1.0)
        model.addCons(weight * variables[-1] * variables[-1] <= term)
    if below < math.inf:
        model.setObjlimit(below)
    outcome = optimize(model, run, variables)
    values = outcome.values
    if values is not None:
        values = np.where(program.integer, np.round(values), values)
    return ProgramSolution(outcome.status, values, outcome.bound)
