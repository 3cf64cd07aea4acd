"""Each named distance, as points between which it is the Euclidean one."""

import numpy as np

from fastbalance.arrays import Floats, Mask
from fastbalance.solvers.pair_space import distinct_rows

COVARIATE_DISTANCES = ("mahalanobis", "robust_mahalanobis", "scaled_euclidean", "euclidean")
SCORE_DISTANCES = ("propensity", "logit")
_PSEUDO_INVERSE_CUTOFF = 1e-8


def embed(distance: str, covariates: Floats, is_treated: Mask) -> Floats:
    """A point for each unit."""
    if distance == "euclidean" or covariates.shape[1] == 0:
        return covariates
    if distance == "scaled_euclidean":
        return _scale(covariates, is_treated)
    n_units = len(covariates)
    if distance == "robust_mahalanobis":
        ranks = np.array([_average_ranks(column) for column in covariates.T]).T
        ranks -= (n_units + 1) / 2
        standard = standardise(ranks)
        correlation = standard.T @ standard / (n_units - 1)
        return whiten(ranks, correlation * (n_units * (n_units + 1) / 12))
    standard = standardise(covariates)
    within = _within_groups(standard, is_treated)
    return whiten(standard, within.T @ within / max(n_units - 2, 1))


def standardise(columns: Floats) -> Floats:
    centred = columns - columns.mean(axis=0)
    centred /= np.maximum(centred.max(axis=0), -centred.min(axis=0))  # so no square underflows
    centred /= np.sqrt(np.einsum("ij,ij->j", centred, centred) / (len(columns) - 1))
    return centred


def whiten(columns: Floats, covariance: Floats) -> Floats:
    """Points whose squared distance is the quadratic form in the covariance's pseudo-inverse."""
    variances, axes = np.linalg.eigh(covariance)
    # Columns come standardised or as ranks, so a variance near 0 is rounding, even if the largest.
    kept = variances > max(_PSEUDO_INVERSE_CUTOFF * variances[-1], 1e-24)
    transform = axes[:, kept] / np.sqrt(variances[kept])
    # BLAS may round equal rows differently, and equal rows must be at distance 0.
    group, first = distinct_rows(columns)
    points: Floats = columns @ transform
    return points if len(first) == len(group) else points.take(first[group], axis=0)


def _scale(covariates: Floats, is_treated: Mask) -> Floats:
    n_units = len(covariates)
    is_binary = ((covariates == 0) | (covariates == 1)).all(axis=0)
    standard = standardise(covariates)
    squares = (_within_groups(standard, is_treated) ** 2).sum(axis=0)
    spread = np.sqrt(squares / np.where(is_binary, n_units, max(n_units - 2, 1)))
    # A column that is constant within both groups keeps its overall SD.
    return standard / np.where(spread > 1e-12, spread, 1.0)


def _within_groups(columns: Floats, is_treated: Mask) -> Floats:
    within = np.empty_like(columns)
    group = is_treated.astype(np.intp)
    sizes = np.bincount(group)
    for column, deviations in zip(columns.T, within.T, strict=True):
        np.subtract(column, (np.bincount(group, column) / sizes)[group], out=deviations)
    return within


def _average_ranks(values: Floats) -> Floats:
    _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Floats = (np.cumsum(counts) - (counts - 1) / 2)[level]
    return ranks
