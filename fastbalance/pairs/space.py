"""Which pairs are allowed and how far apart they are, stated without listing them."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from fastbalance.base.arrays import AnyArray, Codes, Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class PairRules:
    """A pair must share a stratum, and for each caliper have lowest ≤ rank ≤ highest."""

    treated_strata: Codes
    control_strata: Codes  # negative for a control that no one may use
    lowest: Codes  # treated × calipers
    highest: Codes  # treated × calipers
    ranks: Codes  # controls × calipers

    @classmethod
    def of_strata(cls, treated_strata: Codes, control_strata: Codes) -> Self:
        windows = np.zeros((len(treated_strata), 0), np.int32)
        ranks = np.zeros((len(control_strata), 0), np.int32)
        return cls(treated_strata, control_strata, windows, windows, ranks)

    @classmethod
    def allowing_all(cls, n_treated: int, n_controls: int) -> Self:
        return cls.of_strata(np.zeros(n_treated, np.int32), np.zeros(n_controls, np.int32))

    @property
    def n_strata(self) -> int:
        return 1 + int(max(self.treated_strata.max(initial=0), self.control_strata.max(initial=0)))

    def allows(self, treated: AnyArray, controls: AnyArray) -> Mask:
        allowed: Mask = self.treated_strata[treated] == self.control_strata[controls]
        for lowest, highest, ranks in zip(self.lowest.T, self.highest.T, self.ranks.T, strict=True):
            allowed &= (lowest[treated] <= ranks[controls]) & (ranks[controls] <= highest[treated])
        return allowed

    def take(self, treated: AnyArray, controls: AnyArray) -> "PairRules":
        return replace(
            self,
            lowest=self.lowest[treated],
            highest=self.highest[treated],
            ranks=self.ranks[controls],
        ).with_strata(self.treated_strata[treated], self.control_strata[controls])

    def with_strata(self, treated: AnyArray, controls: AnyArray) -> "PairRules":
        """The same calipers with other strata, which are renumbered from 0 if they are sparse."""
        if max(treated.max(initial=0), controls.max(initial=0)) >= len(treated) + len(controls):
            codes = np.unique(np.concatenate([treated, controls]), return_inverse=True)[1]
            treated = codes[: len(treated)]
            controls = np.where(controls < 0, -1, codes[len(treated) :])
        return replace(
            self, treated_strata=treated.astype(np.int32), control_strata=controls.astype(np.int32)
        )


@dataclass(frozen=True, eq=False)
class Points:
    """Euclidean distances. With no coordinates, every distance is 0."""

    treated: Floats
    controls: Floats
    squared: bool = False

    @classmethod
    def coincident(cls, n_treated: int, n_controls: int) -> Self:
        return cls(np.zeros((n_treated, 0)), np.zeros((n_controls, 0)))

    def take(self, treated: AnyArray, controls: AnyArray) -> "Points":
        return Points(self.treated[treated], self.controls[controls], self.squared)


@dataclass(frozen=True, eq=False)
class Matrix:
    """Listed distances: dense by rows when `row_starts` is empty, else compressed sparse rows."""

    shape: tuple[int, int]
    values: Floats
    row_starts: Ints
    columns: Codes

    @classmethod
    def of_dense(cls, values: Floats) -> Self:
        flat = np.require(values, np.float64, ["C", "A"]).reshape(-1)
        return cls(values.shape, flat, np.zeros(0, np.int64), np.zeros(0, np.int32))

    @classmethod
    def of_sparse(cls, rows: Any) -> Self:
        """From a SciPy CSR array with no repeated entries."""
        rows = rows if rows.has_sorted_indices else rows.sorted_indices()
        starts, columns = rows.indptr.astype(np.int64), rows.indices.astype(np.int32)
        return cls(rows.shape, rows.data.astype(np.float64), starts, columns)

    @classmethod
    def of_pairs(cls, pairs: "Pairs", shape: tuple[int, int]) -> Self:
        """From distinct pairs, sorted by row and then by control."""
        starts = np.searchsorted(pairs.rows, np.arange(shape[0] + 1))
        return cls(shape, pairs.distances, starts, pairs.controls)

    def take(self, treated: AnyArray, controls: AnyArray) -> "Matrix":
        if len(self.row_starts) == 0:
            return Matrix.of_dense(self.values.reshape(self.shape)[np.ix_(treated, controls)])
        from scipy import sparse

        rows = sparse.csr_array((self.values, self.columns, self.row_starts), shape=self.shape)
        return Matrix.of_sparse(rows[treated][:, controls])


class Pairs(NamedTuple):
    rows: Codes
    controls: Codes
    distances: Floats

    @classmethod
    def none(cls) -> "Pairs":
        return cls(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))

    def where(self, chosen: AnyArray) -> "Pairs":
        return Pairs(self.rows[chosen], self.controls[chosen], self.distances[chosen])

    def keys(self) -> Ints:
        """One number for each pair, which sorts by row and then by control."""
        return self.rows.astype(np.int64) << 32 | self.controls

    def sorted(self) -> "Pairs":
        return self.where(np.argsort(self.keys()))

    def followed_by(self, *others: "Pairs") -> "Pairs":
        return Pairs(*(np.concatenate(parts) for parts in zip(self, *others, strict=True)))

    def union(self, *others: "Pairs") -> "Pairs":
        """The distinct pairs, sorted."""
        joined = self.followed_by(*others)
        return joined.where(np.unique(joined.keys(), return_index=True)[1])


@dataclass(frozen=True, eq=False)
class PairSpace:
    rules: PairRules
    geometry: Points | Matrix

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rules.treated_strata), len(self.rules.control_strata)

    @property
    def strata_decide(self) -> bool:
        """Whether every pair within a stratum is allowed."""
        if self.rules.ranks.shape[1] > 0:
            return False
        if isinstance(self.geometry, Points):
            return True
        values = self.geometry.values
        return len(values) == self.shape[0] * self.shape[1] and values.max(initial=0) < np.inf

    @property
    def allows_all(self) -> bool:
        strata = (self.rules.treated_strata, self.rules.control_strata)
        return not any(side.any() for side in strata) and self.strata_decide

    @property
    def line(self) -> Points | None:
        """The points, if they have one coordinate."""
        points = self.geometry
        return points if isinstance(points, Points) and points.treated.shape[1] == 1 else None

    def take(self, treated: AnyArray, controls: AnyArray) -> "PairSpace":
        return PairSpace(self.rules.take(treated, controls), self.geometry.take(treated, controls))

    def without_distances(self) -> "PairSpace":
        """The same allowed pairs, in the simplest form that keeps them."""
        if isinstance(self.geometry, Matrix) and not self.strata_decide:
            return self
        return PairSpace(self.rules, Points.coincident(*self.shape))
