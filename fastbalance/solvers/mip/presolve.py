"""Takes the forced variables out of a program, before an engine's slow interface sees them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fastbalance.base.arrays import Floats, Mask
from fastbalance.solvers.mip.program import Program

_MOST_PASSES = 30


@dataclass(frozen=True, eq=False)
class Presolved:
    """`program` has the `free` variables and the rows still open. Its costs lack `offset`."""

    program: Program
    free: Mask
    fixed: Floats
    offset: float

    def whole(self, values: Floats) -> Floats:
        point = self.fixed.copy()
        point[self.free] = values
        return point


def presolve(program: Program, keep_rows: int = 0) -> Presolved | None:
    """For a program whose entries and finite bounds are whole numbers. None if it is infeasible.

    A row that can be met only at its extreme fixes its variables. The first `keep_rows` rows stay.
    """
    matrix = sparse.csr_array(program.matrix)
    rising, falling = matrix.maximum(0), matrix.minimum(0)
    lower, upper = program.lower, program.upper
    for remaining in range(_MOST_PASSES, -1, -1):
        least, most = rising @ lower + falling @ upper, rising @ upper + falling @ lower
        if (least > program.row_upper).any() or (most < program.row_lower).any():
            return None
        is_open = least < most
        at_least = (is_open & (least == program.row_upper)).astype(np.float64)
        at_most = (is_open & (most == program.row_lower)).astype(np.float64)
        if not (remaining and (at_least.any() or at_most.any())):
            break
        down, up = at_least @ rising > at_most @ falling, at_most @ rising > at_least @ falling
        # A variable that is pushed both ways stays down, and the next pass finds the broken row.
        lower, upper = np.where(up & ~down, upper, lower), np.where(down, lower, upper)
    free = lower < upper
    open_rows = (least < program.row_lower) | (most > program.row_upper)
    open_rows[:keep_rows] = True
    fixed = np.where(free, 0.0, lower)
    used = matrix @ fixed
    smaller = Program(
        program.costs[free],
        matrix[open_rows][:, free],
        (program.row_lower - used)[open_rows],
        (program.row_upper - used)[open_rows],
        lower[free],
        upper[free],
        program.integer[free],
    )
    return Presolved(smaller, free, fixed, float((program.costs * fixed).sum()))
