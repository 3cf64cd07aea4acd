"""The centre of a relaxation's optimal face, by interior point, for few rows and many columns."""

from dataclasses import dataclass

import numpy as np

from fastbalance import _core
from fastbalance.base.arrays import Floats
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip.program import Program, by_column, dual_bound

_MOST_ROWS = 6000  # the normal equations are dense
_CHEAP_WORK, _WORK_AN_ENTRY = 5e7, 2000  # past both, a sparse method is the faster
_GAP = 1e-5


@dataclass(frozen=True, eq=False)
class Relaxed:
    """No point costs less than `bound`, whether or not the method `converged`."""

    values: Floats
    duals: Floats
    bound: float
    converged: bool


def with_slacks(program: Program) -> Program:
    """The same program with equations for rows; their slacks are the last variables."""
    from scipy import sparse

    positive, negative = program.matrix.maximum(0), program.matrix.minimum(0)
    low = np.maximum(program.row_lower, positive @ program.lower + negative @ program.upper)
    high = np.minimum(program.row_upper, positive @ program.upper + negative @ program.lower)
    loose = np.flatnonzero(low < high)
    slacks = -sparse.eye_array(len(low), format="csc")[:, loose]
    return Program(
        costs=np.append(program.costs, np.zeros(len(loose))),
        matrix=sparse.hstack([program.matrix, slacks], format="csc"),
        row_lower=low,
        row_upper=low,
        lower=np.append(program.lower, np.zeros(len(loose))),
        upper=np.append(program.upper, (high - low)[loose]),
        integer=np.append(program.integer, np.ones(len(loose), np.bool_)),
    )


def suits(program: Program) -> bool:
    """Whether the rows are few enough, beside the entries, for `solve_interior` to be quick."""
    starts, rows, _ = by_column(program.matrix)
    firsts = starts[:-1][np.diff(starts) > 1]
    seconds = rows[firsts + 1]
    # The leading rows that share columns only with their neighbours are nearly free to factor.
    n_rows = len(program.row_lower)
    leading = int(seconds[seconds > rows[firsts] + 1].min(initial=n_rows))
    work = (n_rows - leading) ** 2 * (leading / 2 + (n_rows - leading) / 6)
    return n_rows <= _MOST_ROWS and work <= max(_CHEAP_WORK, _WORK_AN_ENTRY * len(rows))


def solve_interior(program: Program, run: Run) -> Relaxed:
    """Relax a feasible program whose rows are equations and whose bounds are finite."""
    free = program.lower < program.upper
    part = program.within(program.lower, program.upper)
    found, duals, converged = _core.interior_point(
        *by_column(part.matrix),
        part.costs,
        part.row_lower - part.matrix @ part.lower,
        part.upper - part.lower,
        _GAP,
        run.monitor(),
    )
    values = program.lower.copy()
    values[free] += found
    return Relaxed(values, duals, dual_bound(program, duals), converged)
