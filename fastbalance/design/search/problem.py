"""The design problem and answer that the native search and SCIP share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from fastbalance.base.arrays import Codes, Floats

Estimator = Literal["two-way", "one-way", "per-unit"]
ESTIMATORS = get_args(Estimator)
BARRED, OPEN, FORCED = -1, 0, 1

# A value, in units of the penalty, and the treated units' positions in rising order.
Scored = tuple[float, list[int]]


@dataclass(frozen=True, eq=False)
class SetRules:
    """A set has an allowed size, holds no pair in conflict, and has loads·x ≤ limits."""

    sizes: Codes  # consecutive
    standing: NDArray[np.int8]
    loads: Floats
    limits: Floats
    conflicts: Codes

    def allows(self, treated: list[int]) -> bool:
        chosen = np.zeros(len(self.standing), np.bool_)
        chosen[treated] = True
        return bool(
            self.sizes[0] <= chosen.sum() == len(treated) <= self.sizes[-1]
            and not (self.standing == np.where(chosen, BARRED, FORCED)).any()
            and (self.loads[:, chosen].sum(axis=1) <= self.limits).all()
            and not chosen[self.conflicts].all(axis=1).any()
        )


@dataclass(frozen=True, eq=False)
class Objective:
    """A contrast c costs |outcomesᵀc|² + |c|², in units of the penalty.

    `outcomes` has had each period's mean taken out, and was divided by √(penalty × periods).
    """

    outcomes: Floats
    estimator: str
    nonnegative: bool

    def value(self, weights: Floats) -> float:
        """The objective at these rows of signed weights."""
        total = np.square(weights @ self.outcomes).sum() + np.square(weights).sum()
        # A per-unit row does not pay for its treated unit's weight of 1.
        return float(total / len(weights)) - (self.estimator == "per-unit")


@dataclass(frozen=True, eq=False)
class DesignSolution:
    """The best sets, best first. No set that is not among them has a value below `bound`."""

    found: list[Scored]
    bound: float


def best_sets(values: Mapping[tuple[int, ...], float], top: int) -> list[Scored]:
    """Best first. Of equal values the smaller set comes first, as in the kernel."""
    order = sorted(values, key=lambda units: (values[units], len(units), units))
    return [(values[units], list(units)) for units in order[:top]]


def cutoff(found: list[Scored], top: int, max_gap: float) -> float:
    """The bound that puts each of the `top` best sets within `max_gap`."""
    return found[-1][0] * (1 - max_gap) if len(found) == top else math.inf
