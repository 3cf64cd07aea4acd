"""The linear or mixed-integer program and answer that SCIP and HiGHS share."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fastbalance.base.arrays import Codes, Floats, Ints, Mask

_LARGEST_COST = 2.0**24


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise costs·x with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper."""

    costs: Floats
    matrix: Any  # a SciPy sparse array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask

    def admits(self, values: Floats, tolerance: float = 1e-6) -> bool:
        """Whether the point meets every row, bound and integrality."""
        rows = self.matrix @ values
        slacks = (
            rows - self.row_lower,
            self.row_upper - rows,
            values - self.lower,
            self.upper - values,
            -np.abs(values - np.round(values))[self.integer],
        )
        return all((slack >= -tolerance).all() for slack in slacks)

    def within(self, lower: Floats, upper: Floats) -> "Program":
        """The program in the variables that these bounds leave free; the rest are held at them."""
        free = lower < upper
        used = self.matrix @ np.where(free, 0.0, lower)
        return Program(
            self.costs[free],
            self.matrix[:, free],
            self.row_lower - used,
            self.row_upper - used,
            lower[free],
            upper[free],
            self.integer[free],
        )


@dataclass(frozen=True, eq=False)
class ProgramSolution:
    """`values` is the best point found, if any, and no point costs less than `bound`.

    `duals`, from a linear relaxation, give the reduced costs as costs − matrixᵀ·duals.
    """

    status: Literal["optimal", "infeasible", "stopped"]
    values: Floats | None
    bound: float
    duals: Floats | None = None


def by_column(matrix: Any) -> tuple[Ints, Codes, Floats]:
    """Where each column starts, and its entries' rising rows and values, for a kernel."""
    matrix = matrix.tocsc().sorted_indices()
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data


def cost_unit(costs: Floats) -> float:
    """A power of two to divide the costs by, since the engines' tolerances are absolute."""
    largest = float(np.abs(costs).max(initial=0.0))
    if largest == 0 or 1 <= largest <= _LARGEST_COST:
        return 1.0
    return 2.0 ** math.ceil(math.log2(largest / (_LARGEST_COST if largest > 1 else 1024)))


def dual_bound(program: Program, duals: Floats) -> float:
    """A cost that no feasible point goes below. True for any duals, however inexact."""
    duals = np.where(
        np.isfinite(np.where(duals > 0, program.row_lower, program.row_upper)), duals, 0
    )
    reduced = program.costs - program.matrix.T @ duals
    return _least(duals, program.row_lower, program.row_upper) + _least(
        reduced, program.lower, program.upper
    )


def _least(slopes: Floats, lower: Floats, upper: Floats) -> float:
    """The least of slopes·x over a box."""
    corner = np.where(slopes > 0, lower, upper)
    return float((slopes * np.where(slopes == 0, 0.0, corner)).sum())
