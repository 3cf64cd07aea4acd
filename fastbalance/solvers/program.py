"""The linear or mixed-integer program and answer that SCIP and HiGHS share."""

from dataclasses import dataclass
from typing import Any, Literal

from fastbalance.arrays import Floats, Mask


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


@dataclass(frozen=True, eq=False)
class ProgramSolution:
    """`values` is the best point found, if any, and no point costs less than `bound`.

    `duals`, from a linear relaxation, give the reduced costs as costs − matrixᵀ·duals.
    """

    status: Literal["optimal", "infeasible", "stopped"]
    values: Floats | None
    bound: float
    duals: Floats | None = None
