"""Mixed-integer programs whose cost has the square of one variable, by SCIP."""

import math

import numpy as np

from fastbalance.base.limits import check_scip_size
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip.program import Program, ProgramSolution
from fastbalance.solvers.mip.scip import build_model, optimize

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
