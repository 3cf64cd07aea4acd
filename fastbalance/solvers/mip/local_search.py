"""A local search from the centre of a relaxation's optimal face to a whole-number point.

Most variables can move there at no cost, so such a point is usually near.
"""

import numpy as np

from fastbalance import _core
from fastbalance.base.arrays import Floats
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip.interior_point import Relaxed
from fastbalance.solvers.mip.program import Program, by_column

_NO_PRICE = 1e-5
# No one setting suits every program: the weight of cost, and how many steps the search may stray.
_SETTINGS = ((8.0, 30), (8.0, 4), (4.0, 30), (1.0, 2**20), (12.0, 2**20))


def open_ranges(program: Program, reduced: Floats, slack: float) -> tuple[Floats, Floats]:
    """The values that each variable can take in a point within `slack` of the duals' bound."""
    reach = np.floor((max(slack, 0) + 1e-4) / np.maximum(np.abs(reduced), 1e-30))
    lower = np.where(reduced < 0, np.maximum(program.upper - reach, program.lower), program.lower)
    upper = np.where(reduced > 0, np.minimum(program.lower + reach, program.upper), program.upper)
    return lower, upper


def round_to_cost(
    program: Program, relaxed: Relaxed, cost: int, run: Run, *, patience: int, attempt: int
) -> Floats | None:
    """Look for a whole-number point of at most about this cost; the caller checks what it gets.

    The rows must be equations. A point's cost is then the bound plus each variable's reduced
    cost times its distance from its better end, so that sum has a budget.
    """
    reduced = program.costs - program.matrix.T @ relaxed.duals
    reduced = np.where(abs(reduced) > _NO_PRICE, reduced, 0)
    slack = cost - relaxed.bound
    lower, upper = open_ranges(program, reduced, slack)
    free = lower < upper
    part = program.within(lower, upper)
    prices = reduced[free]

    # A free variable that is alone in its column, as a slack is, only widens its row.
    matrix, room = part.matrix.tocsc(), part.upper - part.lower
    alone = np.flatnonzero((np.diff(matrix.indptr) == 1) & (prices == 0))
    alone = alone[np.abs(matrix.data[matrix.indptr[alone]]) == 1]
    alone = alone[np.unique(matrix.indices[matrix.indptr[alone]], return_index=True)[1]]
    moving = np.ones(len(room), np.bool_)
    moving[alone] = False
    targets, widening = part.row_lower - matrix @ part.lower, matrix[:, alone]
    found = _core.round_and_repair(
        *by_column(matrix[:, moving]),
        targets - widening.maximum(0) @ room[alone],
        targets - widening.minimum(0) @ room[alone],
        room[moving],
        prices[moving],
        slack + 0.5,
        (relaxed.values - lower)[free][moving],
        attempt,
        patience,
        *_SETTINGS[attempt % len(_SETTINGS)],
        run.monitor(),
    )
    if found is None:
        return None
    steps = np.zeros(len(room))
    steps[moving] = found
    steps[alone] = widening.T @ (targets - matrix @ steps)
    lower[free] += steps
    return lower
