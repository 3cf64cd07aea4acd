"""A few thousand units that stand for a study, so that checks of it cost little at any size."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fastbalance.balance.matching.distances.covariates import Term
from fastbalance.balance.matching.distances.embedding import Patterns, products
from fastbalance.base.arrays import Floats, Ints, Mask

_UNITS_OF_A_GROUP = 2000
_COLLINEAR = 1e-13  # of the largest variance; far below the cut-off of any distance
_LEADING_SHARE = 0.05  # of the SD that the leading covariate adds to a fit


@dataclass(frozen=True, eq=False)
class Sketch:
    """Some `units`, treated first, with their rows of the covariates' matrix.

    `weights` restore each group's share of the study.
    """

    patterns: Patterns
    terms: Sequence[Term]
    units: Ints
    is_treated: Mask
    values: Floats
    weights: Floats

    @classmethod
    def of(cls, patterns: Patterns, terms: Sequence[Term], treated: Ints, controls: Ints) -> Self:
        drawn = [some_of(treated), some_of(controls)]
        units, counts = np.concatenate(drawn), [len(side) for side in drawn]
        weights = np.repeat(np.divide([len(treated), len(controls)], counts), counts)
        values = patterns.values[patterns.of_unit[units]]
        return cls(patterns, terms, units, np.repeat([True, False], counts), values, weights)


def some_of(items: Ints) -> Ints:
    """All, or a fixed draw. Even steps would fall in with rows that come in a cycle."""
    if len(items) <= _UNITS_OF_A_GROUP:
        return items
    return np.sort(np.random.default_rng(0).choice(items, _UNITS_OF_A_GROUP, replace=False))


class Regression:
    """Least squares of one target on any choice of the covariates."""

    def __init__(
        self, values: Floats, terms: Sequence[Term], target: Floats, weights: Floats
    ) -> None:
        columns = np.column_stack([values, target])
        columns -= columns[0].copy()  # so that a constant is exactly 0
        sizes = np.abs(columns).max(axis=0)
        columns /= np.where(sizes > 0, sizes, 1.0)
        scatter = products(columns, weights, np.einsum("ij,i->j", columns, weights) / weights.sum())
        lengths = np.sqrt(np.where(sizes > 0, scatter.diagonal(), 1.0))
        self._correlations = scatter / np.outer(lengths, lengths)
        self.positions: dict[str, list[int]] = {}
        for position, term in enumerate(terms):
            self.positions.setdefault(term.covariate, []).append(position)

    def explained(self, covariates: Collection[str]) -> tuple[float, int]:
        """R², and the number of independent columns that it took."""
        chosen = [at for name in covariates for at in self.positions[name]]
        slopes, rank = self._fit(chosen)
        return float(slopes @ self._correlations[chosen, -1]), rank

    def explained_by_term(self) -> Floats:
        """The R² of each column on its own."""
        shares: Floats = self._correlations[:-1, -1] ** 2
        return shares

    def leading(self, covariates: Collection[str]) -> list[str]:
        """Those that add more than a little to their joint fit, the greatest first."""
        chosen = [at for name in covariates for at in self.positions[name]]
        slopes = np.zeros(len(self._correlations))
        slopes[chosen] = self._fit(chosen)[0]
        variances = {}
        for name in covariates:
            own = self.positions[name]
            variances[name] = slopes[own] @ self._correlations[np.ix_(own, own)] @ slopes[own]
        least = _LEADING_SHARE**2 * max(variances.values())
        kept = [name for name in covariates if variances[name] >= least]
        return sorted(kept, key=lambda name: -variances[name])

    def _fit(self, chosen: list[int]) -> tuple[Floats, int]:
        variances, axes = np.linalg.eigh(self._correlations[np.ix_(chosen, chosen)])
        kept = variances > _COLLINEAR * variances.max(initial=0)
        along = self._correlations[chosen, -1] @ axes[:, kept]
        return axes[:, kept] @ (along / variances[kept]), int(kept.sum())
