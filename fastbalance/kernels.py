"""The closed forms of synthetic design, as Numba functions for your own `@njit` searches.

Weights may be negative here, so each objective is a lower bound on the one with non-negative
weights. With Y units × periods, A = YYᵀ/T + λI and M = A⁻¹ − A⁻¹11ᵀA⁻¹/(1ᵀA⁻¹1), an objective
depends only on B, the block of M on the treated units. `treated` is an integer array of different
positions, and an index out of range raises IndexError.
"""

import numpy as np

from fastbalance.base.arrays import Floats, Ints
from fastbalance.runtime.jit import compiled

__all__ = [
    "apply_swap",
    "block_inverse",
    "default_penalty",
    "one_period_objectives",
    "one_period_totals",
    "one_period_weights",
    "one_way",
    "per_unit",
    "precision_matrix",
    "row_sums",
    "swap_change",
    "swap_inverse",
    "two_way",
]


@compiled()
def default_penalty(outcomes: Floats) -> float:
    """Each unit's variance over time, averaged over units."""
    total = 0.0
    for unit in range(len(outcomes)):
        total += outcomes[unit].var()
    return total / len(outcomes)


@compiled()
def precision_matrix(outcomes: Floats, penalty: float) -> Floats:
    """M, for units × periods outcomes."""
    if not penalty > 0:
        raise ValueError("penalty must be above 0")
    n_units, n_periods = outcomes.shape
    scaled = np.empty((n_periods, n_units))
    for period in range(n_periods):
        mean = outcomes[:, period].mean()
        for unit in range(n_units):
            scaled[period, unit] = (outcomes[unit, period] - mean) / np.sqrt(penalty * n_periods)
    # Once each period's mean is out, A1 = λ1 and the second term of M is a constant.
    gram = scaled.T @ scaled
    for unit in range(n_units):
        gram[unit, unit] += 1
    precision: Floats = (np.linalg.inv(gram) - 1 / n_units) / penalty
    return precision


@compiled()
def two_way(precision: Floats, treated: Ints) -> float:
    """1 / 1ᵀB1, in O(K²)."""
    total = 0.0
    for first in treated:
        for second in treated:
            total += precision[first, second]
    return 1 / total


@compiled()
def block_inverse(precision: Floats, treated: Ints) -> Floats:
    """B⁻¹, in O(K³)."""
    inverse = np.zeros((len(treated), len(treated)))
    for position in range(len(treated)):
        _border(precision, treated, inverse, position)
    return inverse


@compiled()
def one_way(precision: Floats, treated: Ints) -> float:
    """1ᵀB⁻¹1 / K², in O(K³)."""
    return float(block_inverse(precision, treated).sum() / len(treated) ** 2)


@compiled()
def per_unit(precision: Floats, treated: Ints, penalty: float) -> float:
    """tr(B⁻¹)/K − λ, in O(K³)."""
    return float(np.trace(block_inverse(precision, treated)) / len(treated) - penalty)


@compiled()
def row_sums(precision: Floats, treated: Ints) -> Floats:
    """Each unit's row of M, summed over the treated units: what two-way swaps need."""
    sums = np.zeros(len(precision))
    for member in treated:
        for unit in range(len(sums)):
            sums[unit] += precision[member, unit]
    return sums


@compiled()
def swap_change(precision: Floats, sums: Floats, leaving: int, entering: int) -> float:
    """What a swap adds to 1ᵀB1, the reciprocal of the two-way objective, in O(1)."""
    own = precision[leaving, leaving] + precision[entering, entering]
    return float(own + 2 * (sums[entering] - sums[leaving] - precision[leaving, entering]))


@compiled()
def apply_swap(precision: Floats, sums: Floats, leaving: int, entering: int) -> None:
    """Brings `row_sums` up to date with a swap, in place and in O(N)."""
    for unit in range(len(sums)):
        sums[unit] += precision[entering, unit] - precision[leaving, unit]


@compiled()
def swap_inverse(
    precision: Floats, treated: Ints, inverse: Floats, position: int, entering: int
) -> None:
    """Puts `entering` at treated[position] and updates B⁻¹, both in place and in O(K²)."""
    column = inverse[position].copy()
    for a in range(len(treated)):
        for b in range(len(treated)):
            inverse[a, b] -= column[a] * column[b] / column[position]
    for a in range(len(treated)):
        inverse[a, position] = inverse[position, a] = 0.0
    treated[position] = entering
    _border(precision, treated, inverse, position)


@compiled()
def _border(precision: Floats, treated: Ints, inverse: Floats, position: int) -> None:
    """Extends an inverse, whose row and column at `position` are zero, to that unit."""
    size, unit = len(treated), treated[position]
    solved = np.zeros(size)
    pivot = precision[unit, unit]
    for a in range(size):
        for b in range(size):
            solved[a] += inverse[a, b] * precision[unit, treated[b]]
        pivot -= solved[a] * precision[unit, treated[a]]
    solved[position] = -1.0
    for a in range(size):
        for b in range(size):
            inverse[a, b] += solved[a] * solved[b] / pivot


@compiled()
def one_period_totals(values: Floats) -> tuple[float, float]:
    """The mean of one period's outcomes and their sum of squares about it. Compute it once."""
    return float(values.mean()), float(values.var() * len(values))


@compiled()
def _sides(
    values: Floats, totals: tuple[float, float], treated: Ints
) -> tuple[float, float, float, float]:
    """The treated and control means, and each side's sum of squares about its own."""
    mean, squares = totals
    size, rest = len(treated), len(values) - len(treated)
    first, second = 0.0, 0.0
    for unit in treated:
        first += values[unit] - mean
        second += (values[unit] - mean) ** 2
    inside = max(second - first**2 / size, 0.0)
    outside = max(squares - second - first**2 / rest, 0.0)
    return mean + first / size, mean - first / rest, inside, outside


@compiled()
def one_period_objectives(
    values: Floats, totals: tuple[float, float], treated: Ints, penalty: float
) -> tuple[float, float, float]:
    """Theorem 1: the two-way, one-way and per-unit objectives for one period, in O(K)."""
    treated_mean, control_mean, inside, outside = _sides(values, totals, treated)
    size, rest = len(treated), len(values) - len(treated)
    gap = (treated_mean - control_mean) ** 2
    return (
        penalty * (1 / size + 1 / rest + gap / (penalty + inside + outside)),
        penalty * (1 / size + 1 / rest + gap / (penalty + outside)),
        penalty * (1 / rest + (gap + inside / size) / (penalty + outside)),
    )


@compiled()
def one_period_weights(
    values: Floats,
    totals: tuple[float, float],
    treated: Ints,
    penalty: float,
    both_sides: bool,
    target: int = -1,
) -> tuple[float, float, float, float]:
    """Theorem 1's weights in O(K), as (a, b, c, d).

    A treated unit with outcome y weighs a + b·y, and a control c + d·y. `both_sides` gives the
    two-way weights. Otherwise they are one-way; or, with a treated unit's position as `target`,
    c and d are that unit's own control weights under per-unit.
    """
    treated_mean, control_mean, inside, outside = _sides(values, totals, treated)
    size, rest = len(treated), len(values) - len(treated)
    aim = treated_mean if both_sides or target < 0 else values[target]
    slope = (aim - control_mean) / (penalty + outside + (inside if both_sides else 0.0))
    tilt = slope if both_sides else 0.0
    return 1 / size + tilt * treated_mean, -tilt, 1 / rest - slope * control_mean, slope
