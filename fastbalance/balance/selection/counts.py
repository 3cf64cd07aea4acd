"""The selection problem and its answer. Only the counts in each cell matter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fastbalance.base.arrays import AnyArray, Codes, Ints, Mask
from fastbalance.base.result import relative_gap
from fastbalance.cells.crossing import cross, cross_codes
from fastbalance.cells.draws import CONTROLS, LEFT, TREATED, WANTED, count_into_quotas, empty_quotas
from fastbalance.tables.column import Factor


@dataclass(frozen=True, eq=False)
class CellCounts:
    """The treated and controls in each cell. Each of `margins` has one code a cell."""

    margins: tuple[Factor, ...]
    treated: Ints
    controls: Ints

    def __len__(self) -> int:
        return len(self.treated)

    @property
    def largest(self) -> int:
        """The most treated, or controls, in any cell."""
        return max(int(self.treated.max()), int(self.controls.max()))

    def with_margins(self, margins: Sequence[Factor]) -> Self:
        return replace(self, margins=tuple(margins))

    def crossed(self, margins: Sequence[Factor]) -> Factor:
        """One margin whose levels are the occupied intersections of these."""
        codes, n_levels = cross(margins, len(self))
        return Factor(" × ".join(str(m.name) for m in margins), codes, np.arange(n_levels))

    def nested(self) -> Self:
        """With the margins of refined balance: the first, the first two crossed, and so on."""
        chain = list(self.margins[:1])
        for margin in self.margins[1:]:
            chain.append(self.crossed([chain[-1], margin]))
        return self.with_margins(chain)

    def imbalance(self, treated: Ints, controls: Ints, ratio: int) -> int:
        surplus = (controls - ratio * treated).astype(np.float64)
        return sum(int(np.abs(level_totals(margin, surplus)).sum()) for margin in self.margins)

    def quotas(self, treated: Ints, controls: Ints) -> AnyArray:
        """The quotas that draw so many units of each cell."""
        quotas = empty_quotas(len(self), self.largest)
        quotas[:, CONTROLS, LEFT], quotas[:, CONTROLS, WANTED] = self.controls, controls
        quotas[:, TREATED, LEFT], quotas[:, TREATED, WANTED] = self.treated, treated
        return quotas


@dataclass(frozen=True, eq=False)
class Choice:
    """How many to keep in each cell.

    `objective` is the first stage's, the treated kept or the imbalance; no choice beats `bound`.
    """

    treated: Ints
    controls: Ints
    objective: int
    bound: int
    method: str

    @property
    def proved(self) -> bool:
        return self.objective == self.bound

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


def count_units(
    factors: Sequence[Factor], is_treated: Mask, repeats: Ints | None = None, *, threads: int = 1
) -> tuple[CellCounts, Codes]:
    """The counts in the cells of these factors, in sorted order, and each unit's cell.

    With `repeats`, each unit counts that many times.
    """
    if not factors:
        unit_cells, cells = np.zeros(len(is_treated), np.int32), np.empty((1, 0), np.int64)
    else:
        unit_cells, cells = cross_codes([f.codes for f in factors], [f.n_levels for f in factors])
    margins = tuple(
        replace(factor, codes=codes.astype(np.int32))
        for factor, codes in zip(factors, cells.T, strict=True)
    )
    counts: AnyArray
    if repeats is None:
        counts = count_into_quotas(unit_cells, is_treated, len(cells), threads)[:, :, LEFT]
    else:
        counts = np.bincount(2 * unit_cells + is_treated, repeats, 2 * len(cells)).reshape(-1, 2)
    controls, treated = counts.T
    return CellCounts(margins, treated.astype(np.int64), controls.astype(np.int64)), unit_cells


def level_totals(margin: Factor, counts: AnyArray) -> Ints:
    """The counts of cells, summed at each level."""
    return np.bincount(margin.codes, counts, margin.n_levels).astype(np.int64)
