"""From outcomes and a penalty to the scaled objective that the solvers take."""

from typing import Any

import numpy as np

from fastbalance.base.arguments import check_amount
from fastbalance.base.arrays import Floats
from fastbalance.base.errors import InputError
from fastbalance.design.request import DesignRequest
from fastbalance.design.search.problem import Objective

# Past this ratio of squared outcomes to penalty, double precision has lost the penalty.
_LARGEST_RATIO = 1e20


def default_penalty(outcomes: Floats) -> float:
    """Each unit's variance over time, averaged. Exactly 0 if no unit varies."""
    return float((outcomes - outcomes[:, :1]).var(axis=1).mean())


def read_penalty(penalty: Any, outcomes: Floats) -> float:
    if penalty is not None:
        return check_amount("penalty", penalty, allow_zero=False)
    default = default_penalty(outcomes)
    if default <= 0:
        cause = "there is one period" if outcomes.shape[1] == 1 else "no unit varies over time"
        raise InputError(
            f"the default penalty is 0, because {cause}. Give penalty=, a number above 0: "
            "the variance that you expect in one unit's outcome from period to period."
        )
    return default


def scaled_outcomes(outcomes: Floats, penalty: float) -> Floats:
    centred = outcomes - outcomes.mean(axis=0)
    # A second pass removes what rounding left of a large mean.
    centred -= centred.mean(axis=0)
    least = float(np.abs(centred).max()) ** 2 / _LARGEST_RATIO
    if penalty < least:
        raise InputError(
            f"a penalty of {penalty:.3g} is lost in rounding beside these outcomes. "
            f"Give penalty={10 * least:.1g} or more."
        )
    scaled: Floats = centred / (np.sqrt(penalty) * np.sqrt(outcomes.shape[1]))
    return scaled


def make_objective(outcomes: Floats, penalty: float, request: DesignRequest) -> Objective:
    return Objective(scaled_outcomes(outcomes, penalty), request.estimator, request.nonnegative)


def unit_scales(outcomes: Floats, scale_units: bool) -> Floats:
    """A column of what each unit is divided by: its mean size, or 1."""
    if not scale_units:
        return np.ones((len(outcomes), 1))
    sizes = np.abs(outcomes).mean(axis=1, keepdims=True)
    return np.where(sizes > 0, sizes, 1.0)
