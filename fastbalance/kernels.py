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


@compiled
def default_penalty(outcomes: Floats) -> float:
    """Compute each unit's variance over time, averaged over units.

    Parameters
    ----------
    outcomes : float array of shape (N, T)
        Each unit's outcome in each period before the experiment.

    Returns
    -------
    float
        The λ that `design_experiment` uses by default.

    Examples
    --------
    >>> outcomes = np.array([[1.0, 2.0], [2.0, 4.0], [3.0, 3.0], [5.0, 4.0]])
    >>> fb.kernels.default_penalty(outcomes)
    0.375
    """
    total = 0.0
    for unit in range(len(outcomes)):
        total += outcomes[unit].var()
    return total / len(outcomes)


@compiled
def precision_matrix(outcomes: Floats, penalty: float) -> Floats:
    """Compute M, from which every closed form is read, in O(N³).

    Parameters
    ----------
    outcomes : float array of shape (N, T)
        Each unit's outcome in each period before the experiment.
    penalty : float
        λ, the cost of squared weights, above 0.

    Returns
    -------
    ndarray of shape (N, N)
        M, which is symmetric and has rows that sum to 0.

    Raises
    ------
    ValueError
        If `penalty` is not above 0.

    Examples
    --------
    >>> outcomes = np.array([[1.0, 2.0], [2.0, 4.0], [3.0, 3.0], [5.0, 4.0]])
    >>> precision = fb.kernels.precision_matrix(outcomes, 1.0)
    >>> precision[0].round(3)
    array([ 0.327, -0.185, -0.272,  0.13 ])
    """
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


@compiled
def two_way(precision: Floats, treated: Ints) -> float:
    """Compute the two-way objective, 1 / 1ᵀB1, in O(K²).

    Parameters
    ----------
    precision : float array of shape (N, N)
        M, from `precision_matrix`.
    treated : integer array of shape (K,)
        The positions of the treated units, all different.

    Returns
    -------
    float
        The set's objective, in the outcome's units squared.

    Examples
    --------
    >>> outcomes = np.array([[1.0, 2.0], [2.0, 4.0], [3.0, 3.0], [5.0, 4.0]])
    >>> precision = fb.kernels.precision_matrix(outcomes, 1.0)
    >>> treated = np.array([0, 3])
    >>> round(fb.kernels.two_way(precision, treated), 3)
    1.157
    """
    total = 0.0
    for first in treated:
        for second in treated:
            total += precision[first, second]
    return 1 / total


@compiled
def block_inverse(precision: Floats, treated: Ints) -> Floats:
    """Invert B, the block of M on the treated units, in O(K³).

    Parameters
    ----------
    precision : float array of shape (N, N)
        M, from `precision_matrix`.
    treated : integer array of shape (K,)
        The positions of the treated units, all different.

    Returns
    -------
    ndarray of shape (K, K)
        B⁻¹, in the order of `treated`.

    Examples
    --------
    >>> outcomes = np.array([[1.0, 2.0], [2.0, 4.0], [3.0, 3.0], [5.0, 4.0]])
    >>> precision = fb.kernels.precision_matrix(outcomes, 1.0)
    >>> treated = np.array([0, 3])
    >>> fb.kernels.block_inverse(precision, treated).round(3)
    array([[ 3.75 , -1.75 ],
           [-1.75 ,  4.417]])
    """
    inverse = np.zeros((len(treated), len(treated)))
    for position in range(len(treated)):
        _border(precision, treated, inverse, position)
    return inverse


@compiled
def one_way(precision: Floats, treated: Ints) -> float:
    """Compute the one-way objective, 1ᵀB⁻¹1 / K², in O(K³).

    Parameters
    ----------
    precision : float array of shape (N, N)
        M, from `precision_matrix`.
    treated : integer array of shape (K,)
        The positions of the treated units, all different.

    Returns
    -------
    float
        The set's objective, in the outcome's units squared.

    Examples
    --------
    >>> outcomes = np.array([[1.0, 2.0], [2.0, 4.0], [3.0, 3.0], [5.0, 4.0]])
    >>> precision = fb.kernels.precision_matrix(outcomes, 1.0)
    >>> treated = np.array([0, 3])
    >>> round(fb.kernels.one_way(precision, treated), 3)
    1.167
    """
    return float(block_inverse(precision, treated).sum() / len(treated) ** 2)


@compiled
def per_unit(precision: Floats, treated: Ints, penalty: float) -> float:
    """Compute the per-unit objective, tr(B⁻¹)/K − λ, in O(K³).

    Parameters
    ----------
    precision : float array of shape (N, N)
        M, from `precision_matrix`.
    treated : integer array of shape (K,)
        The positions of the treated units, all different.
    penalty : float
        λ, the cost of squared weights, above 0.

    Returns
    -------
    float
        The set's objective, in the outcome's units squared.

    Examples
    --------
    >>> outcomes = np.array([[1.0, 2.0], [2.0, 4.0], [3.0, 3.0], [5.0, 4.0]])
    >>> precision = fb.kernels.precision_matrix(outcomes, 1.0)
    >>> treated = np.array([0, 3])
    >>> round(fb.kernels.per_unit(precision, treated, 1.0), 3)
    3.083
    """
    return float(np.trace(block_inverse(precision, treated)) / len(treated) - penalty)


@compiled
def row_sums(precision: Floats, treated: Ints) -> Floats:
    """Sum each unit's row of M over the treated units, in O(NK).

    Parameters
    ----------
    precision : float array of shape (N, N)
        M, from `precision_matrix`.
    treated : integer array of shape (K,)
        The positions of the treated units, all different.

    Returns
    -------
    ndarray of shape (N,)
        What `swap_change` reads and `apply_swap` keeps up to date.

    Examples
    --------
    >>> outcomes = np.array([[1.0, 2.0], [2.0, 4.0], [3.0, 3.0], [5.0, 4.0]])
    >>> precision = fb.kernels.precision_matrix(outcomes, 1.0)
    >>> treated = np.array([0, 3])
    >>> fb.kernels.row_sums(precision, treated).round(3)
    array([ 0.457, -0.296, -0.568,  0.407])
    """
    sums = np.zeros(len(precision))
    for member in treated:
        for unit in range(len(sums)):
            sums[unit] += precision[member, unit]
    return sums


@compiled
def swap_change(precision: Floats, sums: Floats, leaving: int, entering: int) -> float:
    """Compute what a swap adds to 1ᵀB1, the reciprocal of the two-way objective, in O(1).

    Parameters
    ----------
    precision : float array of shape (N, N)
        M, from `precision_matrix`.
    sums : float array of shape (N,)
        The `row_sums` of the set before the swap.
    leaving : int
        The treated unit that becomes a control.
    entering : int
        The control that becomes treated.

    Returns
    -------
    float
        Above 0 if the swap improves the set.

    Examples
    --------
    >>> outcomes = np.array([[1.0, 2.0], [2.0, 4.0], [3.0, 3.0], [5.0, 4.0]])
    >>> precision = fb.kernels.precision_matrix(outcomes, 1.0)
    >>> treated = np.array([0, 3])
    >>> sums = fb.kernels.row_sums(precision, treated)
    >>> round(fb.kernels.swap_change(precision, sums, 0, 1), 3)
    -0.364
    """
    own = precision[leaving, leaving] + precision[entering, entering]
    return float(own + 2 * (sums[entering] - sums[leaving] - precision[leaving, entering]))


@compiled
def apply_swap(precision: Floats, sums: Floats, leaving: int, entering: int) -> None:
    """Bring `row_sums` up to date with a swap, in place and in O(N).

    Parameters
    ----------
    precision : float array of shape (N, N)
        M, from `precision_matrix`.
    sums : float array of shape (N,)
        The `row_sums` of the set before the swap.
    leaving : int
        The treated unit that becomes a control.
    entering : int
        The control that becomes treated.

    Examples
    --------
    >>> outcomes = np.array([[1.0, 2.0], [2.0, 4.0], [3.0, 3.0], [5.0, 4.0]])
    >>> precision = fb.kernels.precision_matrix(outcomes, 1.0)
    >>> treated = np.array([0, 3])
    >>> sums = fb.kernels.row_sums(precision, treated)
    >>> fb.kernels.apply_swap(precision, sums, 0, 1)
    >>> np.allclose(sums, fb.kernels.row_sums(precision, np.array([1, 3])))
    True
    """
    for unit in range(len(sums)):
        sums[unit] += precision[entering, unit] - precision[leaving, unit]


@compiled
def swap_inverse(
    precision: Floats, treated: Ints, inverse: Floats, position: int, entering: int
) -> None:
    """Put `entering` at ``treated[position]`` and update B⁻¹, both in place and in O(K²).

    Parameters
    ----------
    precision : float array of shape (N, N)
        M, from `precision_matrix`.
    treated : integer array of shape (K,)
        The positions of the treated units, all different.
    inverse : float array of shape (K, K)
        The `block_inverse` of the set before the swap.
    position : int
        Where in `treated` the leaving unit is.
    entering : int
        The control that becomes treated.

    Examples
    --------
    >>> outcomes = np.array([[1.0, 2.0], [2.0, 4.0], [3.0, 3.0], [5.0, 4.0]])
    >>> precision = fb.kernels.precision_matrix(outcomes, 1.0)
    >>> treated = np.array([0, 3])
    >>> inverse = fb.kernels.block_inverse(precision, treated)
    >>> fb.kernels.swap_inverse(precision, treated, inverse, 0, 1)
    >>> treated, np.allclose(inverse, fb.kernels.block_inverse(precision, treated))
    (array([1, 3]), True)
    """
    column = inverse[position].copy()
    for a in range(len(treated)):
        for b in range(len(treated)):
            inverse[a, b] -= column[a] * column[b] / column[position]
    for a in range(len(treated)):
        inverse[a, position] = inverse[position, a] = 0.0
    treated[position] = entering
    _border(precision, treated, inverse, position)


@compiled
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


@compiled
def one_period_totals(values: Floats) -> tuple[float, float]:
    """Compute, once and in O(N), what the forms for one period need of all units.

    Parameters
    ----------
    values : float array of shape (N,)
        Each unit's outcome in the one period.

    Returns
    -------
    (float, float)
        The mean of `values`, and their sum of squares about it.

    Examples
    --------
    >>> values = np.array([1.0, 2.0, 3.0, 6.0])
    >>> fb.kernels.one_period_totals(values)
    (3.0, 14.0)
    """
    return float(values.mean()), float(values.var() * len(values))


@compiled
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


@compiled
def one_period_objectives(
    values: Floats, totals: tuple[float, float], treated: Ints, penalty: float
) -> tuple[float, float, float]:
    """Compute the objectives for one period by the paper's Theorem 1, in O(K).

    Parameters
    ----------
    values : float array of shape (N,)
        Each unit's outcome in the one period.
    totals : (float, float)
        The `one_period_totals` of `values`.
    treated : integer array of shape (K,)
        The positions of the treated units, all different.
    penalty : float
        λ, the cost of squared weights, above 0.

    Returns
    -------
    (float, float, float)
        The two-way, one-way and per-unit objectives.

    Examples
    --------
    >>> values = np.array([1.0, 2.0, 3.0, 6.0])
    >>> totals, treated = fb.kernels.one_period_totals(values), np.array([0, 2])
    >>> np.round(fb.kernels.one_period_objectives(values, totals, treated, 1.0), 3)
    array([1.364, 1.444, 1.056])
    """
    treated_mean, control_mean, inside, outside = _sides(values, totals, treated)
    size, rest = len(treated), len(values) - len(treated)
    gap = (treated_mean - control_mean) ** 2
    return (
        penalty * (1 / size + 1 / rest + gap / (penalty + inside + outside)),
        penalty * (1 / size + 1 / rest + gap / (penalty + outside)),
        penalty * (1 / rest + (gap + inside / size) / (penalty + outside)),
    )


@compiled
def one_period_weights(
    values: Floats,
    totals: tuple[float, float],
    treated: Ints,
    penalty: float,
    both_sides: bool,
    target: int = -1,
) -> tuple[float, float, float, float]:
    """Compute the weights for one period by the paper's Theorem 1, in O(K).

    Parameters
    ----------
    values : float array of shape (N,)
        Each unit's outcome in the one period.
    totals : (float, float)
        The `one_period_totals` of `values`.
    treated : integer array of shape (K,)
        The positions of the treated units, all different.
    penalty : float
        λ, the cost of squared weights, above 0.
    both_sides : bool
        True for the two-way weights, and False for one-way or per-unit.
    target : int, default -1
        With `both_sides` False, a treated unit's position gives that unit's own control weights
        under per-unit. The default gives the one-way weights.

    Returns
    -------
    (float, float, float, float)
        (a, b, c, d): a treated unit with outcome y weighs a + b·y, and a control c + d·y.

    Examples
    --------
    >>> values = np.array([1.0, 2.0, 3.0, 6.0])
    >>> totals, treated = fb.kernels.one_period_totals(values), np.array([0, 2])
    >>> a, b, c, d = fb.kernels.one_period_weights(values, totals, treated, 1.0, True)
    >>> (a + b * values[treated]).round(3)
    array([0.318, 0.682])
    """
    treated_mean, control_mean, inside, outside = _sides(values, totals, treated)
    size, rest = len(treated), len(values) - len(treated)
    aim = treated_mean if both_sides or target < 0 else values[target]
    slope = (aim - control_mean) / (penalty + outside + (inside if both_sides else 0.0))
    tilt = slope if both_sides else 0.0
    return 1 / size + tilt * treated_mean, -tilt, 1 / rest - slope * control_mean, slope
