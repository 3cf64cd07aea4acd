"""The native engine for integer programs with few rows and very many columns.

An interior-point method finds the centre of the relaxation's optimal face. Most variables can
move there at no cost, so a local search soon finds a whole-number point nearby.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastbalance import _core
from fastbalance.arrays import Codes, Floats, Ints
from fastbalance.run import Run
from fastbalance.solvers.program import Program, dual_bound

_MOST_ROWS = 6000  # the normal equations are dense
_CHEAP_WORK, _WORK_AN_ENTRY = 5e7, 2000  # past both, a sparse method is the faster
_GAP = 1e-5
_NO_PRICE = 1e-5
# No one manner suits every program: the weight of cost, and how many steps the walk may stray.
_MANNERS = ((8.0, 30), (8.0, 4), (4.0, 30), (1.0, 2**20), (12.0, 2**20))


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
    """Whether the rows are few enough, beside the entries, for `find_centre` to be quick."""
    starts, rows, _ = _columns(program.matrix)
    firsts = starts[:-1][np.diff(starts) > 1]
    seconds = rows[firsts + 1]
    # The leading rows that share columns only with their neighbours are nearly free to factor.
    n_rows = len(program.row_lower)
    leading = int(seconds[seconds > rows[firsts] + 1].min(initial=n_rows))
    work = (n_rows - leading) ** 2 * (leading / 2 + (n_rows - leading) / 6)
    return n_rows <= _MOST_ROWS and work <= max(_CHEAP_WORK, _WORK_AN_ENTRY * len(rows))


def find_centre(program: Program, run: Run) -> Relaxed:
    """Relax a feasible program whose rows are equations and whose bounds are finite."""
    free = program.lower < program.upper
    part = program.within(program.lower, program.upper)
    found, duals, converged = _core.interior_point(
        *_columns(part.matrix),
        part.costs,
        part.row_lower - part.matrix @ part.lower,
        part.upper - part.lower,
        _GAP,
        run.monitor(),
    )
    values = program.lower.copy()
    values[free] += found
    return Relaxed(values, duals, dual_bound(program, duals), converged)


def open_ranges(program: Program, reduced: Floats, slack: float) -> tuple[Floats, Floats]:
    """The values that each variable can take in a point within `slack` of the duals' bound."""
    reach = np.floor((max(slack, 0) + 1e-4) / np.maximum(np.abs(reduced), 1e-30))
    lower = np.where(reduced < 0, np.maximum(program.upper - reach, program.lower), program.lower)
    upper = np.where(reduced > 0, np.minimum(program.lower + reach, program.upper), program.upper)
    return lower, upper


def walk_to_cost(
    program: Program, relaxed: Relaxed, cost: int, run: Run, *, patience: int, attempt: int
) -> Floats | None:
    """Look for a whole-number point of at most about this cost; the caller checks what it gets.

    The rows must be equations. A point's cost is then the bound plus each variable's reduced
    cost times its distance from its better end, so that sum has a budget.
    """
    reduced = program.costs - program.matrix.T @ relaxed.duals
    slack = cost - relaxed.bound
    lower, upper = open_ranges(program, np.where(abs(reduced) > _NO_PRICE, reduced, 0), slack)
    free = lower < upper
    part = program.within(lower, upper)
    prices = np.where(abs(reduced) > _NO_PRICE, reduced, 0)[free]

    # A free variable that is alone in its column, as a slack is, only widens its row.
    matrix, room = part.matrix.tocsc(), part.upper - part.lower
    alone = np.flatnonzero((np.diff(matrix.indptr) == 1) & (prices == 0))
    alone = alone[np.abs(matrix.data[matrix.indptr[alone]]) == 1]
    alone = alone[np.unique(matrix.indices[matrix.indptr[alone]], return_index=True)[1]]
    walking = np.ones(len(room), np.bool_)
    walking[alone] = False
    targets, widening = part.row_lower - matrix @ part.lower, matrix[:, alone]
    found = _core.walk_to_whole(
        *_columns(matrix[:, walking]),
        targets - widening.maximum(0) @ room[alone],
        targets - widening.minimum(0) @ room[alone],
        room[walking],
        prices[walking],
        slack + 0.5,
        (relaxed.values - lower)[free][walking],
        attempt,
        patience,
        *_MANNERS[attempt % len(_MANNERS)],
        run.monitor(),
    )
    if found is None:
        return None
    steps = np.zeros(len(room))
    steps[walking] = found
    steps[alone] = widening.T @ (targets - matrix @ steps)
    lower[free] += steps
    return lower


def _columns(matrix: Any) -> tuple[Ints, Codes, Floats]:
    matrix = matrix.tocsc().sorted_indices()
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data
