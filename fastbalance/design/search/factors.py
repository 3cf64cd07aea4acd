"""A panel as the design's solvers take it: a few factors, and the matrix of the closed forms."""

import math

import numpy as np

from fastbalance.base.arrays import Floats

# A Gram matrix is far quicker than an SVD, but multiplies the roundoff by about its trace over
# the ridge on its diagonal. Up to this ratio that leaves eleven digits.
LARGEST_GRAM = 1e5
_NEGLIGIBLE_FACTOR = 1e-9
_HARMLESS_CONDITION = 1e9  # its roundoff is well within what "optimal" allows


def factor_form(outcomes: Floats) -> tuple[Floats, Floats, float]:
    """Factors X of scaled outcomes, M = (XXᵀ + I)⁻¹ − 11ᵀ/n, and M's top eigenvalue."""
    n_units, n_periods = outcomes.shape
    if n_periods < n_units - 1 and np.square(outcomes).sum() <= LARGEST_GRAM:
        root = np.linalg.cholesky(outcomes.T @ outcomes + np.eye(n_periods))
        return np.ascontiguousarray(outcomes), _left_by(outcomes @ np.linalg.inv(root).T), 1.0
    axes, lengths = _principal_axes(outcomes)
    kept = 1 / (1 + lengths**2)
    ceiling = float(kept[-1]) if len(lengths) == n_units - 1 else 1.0
    if ceiling < 0.5:
        # M is small throughout, and subtracting from the identity would lose it.
        half = axes * np.sqrt(kept)
        precision = half @ half.T
    else:
        precision = _left_by(axes * (lengths * np.sqrt(kept)))
    return np.ascontiguousarray(axes * lengths), precision, ceiling


def roundoff_share(outcomes: Floats) -> float:
    """The share by which a solver may misjudge a set's value; 0 where that is too little to matter.

    It goes by the condition number of XXᵀ + I, which is large if one factor dwarfs the penalty.
    """
    if np.square(outcomes).sum() <= _HARMLESS_CONDITION:
        return 0.0
    squares = 1 + _principal_axes(outcomes)[1] ** 2
    condition = float(squares[0] / (squares[-1] if len(squares) == len(outcomes) - 1 else 1))
    return math.ulp(1) * condition if condition > _HARMLESS_CONDITION else 0.0


def _principal_axes(outcomes: Floats) -> tuple[Floats, Floats]:
    n_units, n_periods = outcomes.shape
    if n_periods > 2 * n_units:
        outcomes = np.transpose(np.linalg.qr(outcomes.T, mode="r"))
    axes, lengths, _ = np.linalg.svd(outcomes, full_matrices=False)
    rank = min(int((lengths > _NEGLIGIBLE_FACTOR).sum()), n_units - 1)
    return axes[:, :rank], lengths[:rank]


def _left_by(half: Floats) -> Floats:
    """I − 11ᵀ/n − half·halfᵀ."""
    n_units = len(half)
    half = np.column_stack([half, np.full(n_units, n_units**-0.5)])
    precision: Floats = -half @ half.T
    precision.flat[:: n_units + 1] += 1
    return precision
