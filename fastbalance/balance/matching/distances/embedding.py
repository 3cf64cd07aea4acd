"""Each named distance, as points between which it is the Euclidean one."""

from dataclasses import dataclass
from typing import Literal, Self, get_args

import numpy as np

from fastbalance.base.arrays import Codes, Floats, Mask
from fastbalance.cells.distinct import distinct_rows

CovariateDistance = Literal["mahalanobis", "robust_mahalanobis", "scaled_euclidean", "euclidean"]
ScoreDistance = Literal["propensity", "logit"]

COVARIATE_DISTANCES: tuple[str, ...] = get_args(CovariateDistance)
SCORE_DISTANCES: tuple[str, ...] = get_args(ScoreDistance)
SCALED_DISTANCES = ("mahalanobis", "scaled_euclidean")  # by an SD, which an outlier can swell
_PSEUDO_INVERSE_CUTOFF = 1e-8
_PRODUCTS_IN_A_BLOCK = 2**17


@dataclass(frozen=True, eq=False)
class Patterns:
    """The distinct rows of the covariates, with the treated and the controls that have each.

    Working on these is quicker where rows repeat, and leaves equal rows exactly equal, which BLAS
    does not promise.
    """

    values: Floats
    of_unit: Codes
    n_treated: Floats
    n_controls: Floats

    @classmethod
    def of(cls, covariates: Floats, is_treated: Mask) -> Self:
        pattern, first = distinct_rows(covariates)
        values = covariates if len(first) == len(pattern) else covariates[first]
        n_treated = np.bincount(pattern, is_treated).astype(np.float64)
        return cls(values, pattern, n_treated, np.bincount(pattern) - n_treated)

    @property
    def sizes(self) -> Floats:
        return self.n_treated + self.n_controls


def embed(distance: str, patterns: Patterns) -> Floats:
    """A point for each pattern."""
    values, sizes, n_units = patterns.values, patterns.sizes, len(patterns.of_unit)
    if distance == "euclidean" or values.shape[1] == 0:
        return values
    if distance == "robust_mahalanobis":
        ranks = np.array([_average_ranks(column, sizes) for column in values.T]).T
        ranks -= (n_units + 1) / 2
        correlation = products(standardise(ranks, sizes), sizes) / (n_units - 1)
        return whiten(ranks, correlation * (n_units * (n_units + 1) / 12))
    standard = standardise(values, sizes)
    within = sum(_scatter(standard, group) for group in (patterns.n_treated, patterns.n_controls))
    assert isinstance(within, np.ndarray)
    if distance == "mahalanobis":
        return whiten(standard, within / max(n_units - 2, 1))
    is_binary = ((values == 0) | (values == 1)).all(axis=0)
    spread = np.sqrt(within.diagonal() / np.where(is_binary, n_units, max(n_units - 2, 1)))
    # A column that is constant within both groups keeps its overall SD.
    return standard / np.where(spread > 1e-12, spread, 1.0)


def standardise(columns: Floats, sizes: Floats) -> Floats:
    centred: Floats = columns - _mean(columns, sizes)
    centred /= np.maximum(centred.max(axis=0), -centred.min(axis=0))  # so no square underflows
    centred /= np.sqrt(np.einsum("ij,ij,i->j", centred, centred, sizes) / (sizes.sum() - 1))
    return centred


def products(columns: Floats, sizes: Floats, centre: Floats | float = 0.0) -> Floats:
    """The columns' sums of products about the centre, with each row counted `sizes` times."""
    total = np.zeros((columns.shape[1], columns.shape[1]))
    for block in _blocks(columns):
        deviations = columns[block] - centre
        total += (deviations.T * sizes[block]) @ deviations
    return total


def whiten(columns: Floats, covariance: Floats) -> Floats:
    """Points whose squared distance is the quadratic form in the covariance's pseudo-inverse."""
    variances, axes = np.linalg.eigh(covariance)
    # Columns come standardised or as ranks, so a variance near 0 is rounding, even if the largest.
    kept = variances > max(_PSEUDO_INVERSE_CUTOFF * variances[-1], 1e-24)
    transform = axes[:, kept] / np.sqrt(variances[kept])
    points = np.empty((len(columns), transform.shape[1]))
    for block in _blocks(columns):
        np.matmul(columns[block], transform, out=points[block])
    return points


def _blocks(columns: Floats) -> list[slice]:
    """Small enough to stay in cache, and to leave BLAS's threads asleep: they spin once woken."""
    step = max(_PRODUCTS_IN_A_BLOCK // columns.shape[1] ** 2, 128)
    return [slice(first, first + step) for first in range(0, len(columns), step)]


def _mean(columns: Floats, sizes: Floats) -> Floats:
    mean: Floats = np.einsum("ij,i->j", columns, sizes) / sizes.sum()
    return mean


def _scatter(columns: Floats, sizes: Floats) -> Floats:
    return products(columns, sizes, _mean(columns, sizes))


def _average_ranks(values: Floats, sizes: Floats) -> Floats:
    level = np.unique(values, return_inverse=True)[1]
    counts = np.bincount(level, sizes)
    ranks: Floats = (np.cumsum(counts) - (counts - 1) / 2)[level]
    return ranks
