"""Z, its p-value and its critical values."""

import math
from statistics import NormalDist
from typing import Literal

from fastbalance.base.arguments import check_probability
from fastbalance.base.arrays import Floats

Alternative = Literal["two-sided", "greater", "less"]

_ROUNDOFF = 1e-14  # as in the kernel


def moments(differences: Floats) -> tuple[float, float]:
    """The mean and the variance, with divisor n."""
    count = len(differences)
    rough_mean = float(differences.sum()) / count
    offsets = differences - rough_mean
    drift = float(offsets.sum()) / count
    return rough_mean + drift, max(float((offsets * offsets).sum()) / count - drift * drift, 0.0)


def z_of(differences: Floats) -> float:
    mean, variance = moments(differences)
    deviation = math.sqrt(variance)
    if abs(mean) <= _ROUNDOFF * deviation:
        return 0.0
    if deviation <= _ROUNDOFF * abs(mean):
        return math.copysign(math.inf, mean)
    return math.sqrt(len(differences)) * mean / deviation


def p_value_of(z: float, alternative: str) -> float:
    if alternative == "two-sided":
        return math.erfc(abs(z) / math.sqrt(2))
    return math.erfc((z if alternative == "greater" else -z) / math.sqrt(2)) / 2


def critical_values(alpha: float, alternative: str) -> tuple[float, float]:
    """The test rejects below the first and above the second."""
    tail = check_probability("alpha", alpha) / (2 if alternative == "two-sided" else 1)
    low = NormalDist().inv_cdf(max(tail, math.ulp(0)))
    return (
        -math.inf if alternative == "greater" else low,
        math.inf if alternative == "less" else -low,
    )
