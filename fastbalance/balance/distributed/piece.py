"""One partition, read with the levels and cells of the whole table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastbalance.base.arrays import Codes, Ints, Mask
from fastbalance.base.errors import InputError
from fastbalance.cells.crossing import cross_codes
from fastbalance.cells.keys import examples
from fastbalance.tables.column import Column, Factor
from fastbalance.tables.convert import from_pandas
from fastbalance.tables.partitioned import (
    fingerprint,
    rows_at,
    stack,
)
from fastbalance.tables.table import Table

CHANGED = (
    "the Dask DataFrame gave other rows, or the same in another order, on being computed again. "
    "A shuffle, a merge or a rewritten file can do that. Call data.persist() first, or write "
    "the table to Parquet and read it back."
)


class Extent(NamedTuple):
    """A partition as the first pass found it."""

    n_rows: int
    n_units: int
    checksum: int


@dataclass(frozen=True, eq=False)
class Codebook:
    """`levels` has, for the treatment and each counted column, a series of its levels in order."""

    treatment: str
    names: tuple[str, ...]  # every column in use
    drops: bool
    levels: Mapping[str, Any]
    treated_code: int


class Piece:
    """One partition. As in a study, its *units* are the rows that were not dropped."""

    def __init__(self, frame: Any, codebook: Codebook, extent: Extent | None = None) -> None:
        self.frame, self.table, self._codebook = frame, Table(frame), codebook
        self.columns = {name: self.table.column(name) for name in codebook.names}
        gaps = [column.missing for column in self.columns.values() if column.missing is not None]
        self.kept_rows: Ints | None = None
        if gaps and codebook.drops:
            self.kept_rows = np.flatnonzero(~np.logical_or.reduce(gaps))
        n_units = len(frame if self.kept_rows is None else self.kept_rows)
        self.extent = Extent(len(frame), n_units, fingerprint(self.columns.values()))
        if extent not in (None, self.extent):
            raise InputError(CHANGED)

    def rows(self, units: Ints) -> Ints:
        return units if self.kept_rows is None else self.kept_rows[units]

    def column(self, name: str) -> Column:
        """The units' values in any column that was read."""
        column = self.columns.get(name) or self.table.column(name)
        return column if self.kept_rows is None else column.take(self.kept_rows)

    def codes(self, name: str) -> Codes:
        """The units' levels, numbered as in the whole table."""
        own, known = self.column(name).factor, self._codebook.levels[name]
        found = rows_at(self.frame[name], self.rows(examples(own.codes, own.n_levels)))
        united = from_pandas(name, stack([known, found])).factor
        if united.n_levels != len(known):
            raise InputError(CHANGED)
        return united.codes[len(known) :].take(own.codes)

    def cells(self, margins: Sequence[Factor]) -> Codes:
        """The units' positions among the whole table's cells, which have these margins."""
        # Listed ahead of the units, all the cells keep their own numbers.
        columns = [np.concatenate([margin.codes, self.codes(margin.name)]) for margin in margins]
        cells, _ = cross_codes(columns, [margin.n_levels for margin in margins])
        return cells[len(margins[0].codes) :]

    def is_treated(self) -> Mask:
        treated: Mask = self.codes(self._codebook.treatment) == self._codebook.treated_code
        return treated
