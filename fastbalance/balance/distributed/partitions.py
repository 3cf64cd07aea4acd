"""A study in a Dask table: the first pass over it, and how later passes read each partition alike.

The first pass counts the table's distinct rows, which are few enough to gather and easy to merge.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastbalance.base.arrays import Codes, Ints, Mask
from fastbalance.base.errors import InputError
from fastbalance.base.limits import MOST_GATHERED_ROWS, check_limit
from fastbalance.cells.crossing import cross, cross_codes
from fastbalance.cells.keys import examples
from fastbalance.runtime.dask_tasks import compute, constant, fold, task
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Column, Factor
from fastbalance.tables.convert import from_pandas
from fastbalance.tables.partitioned import (
    PartitionedTable,
    fingerprint,
    rows_at,
    stack,
    with_columns,
)
from fastbalance.tables.study import Study, check_study_arguments, read_study
from fastbalance.tables.table import Table

_CHANGED = (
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


class Partition:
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
            raise InputError(_CHANGED)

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
            raise InputError(_CHANGED)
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


@dataclass(frozen=True, eq=False)
class _DistinctRows:
    rows: Any  # a pandas table
    repeats: Ints


def _count_distinct(
    frame: Any, columns: Sequence[Column], repeats: Ints | None = None
) -> _DistinctRows:
    """One example of each combination of values in `columns`, which are read from `frame`."""
    codes, n_cells = cross([column.factor for column in columns], len(frame))
    check_limit(
        n_cells,
        MOST_GATHERED_ROWS,
        "distinct rows of the treatment, balance and by columns on one machine",
        "Bin any continuous column, and leave out any ID.",
    )
    counts = np.bincount(codes, repeats, n_cells).astype(np.int64, copy=False)
    return _DistinctRows(rows_at(frame, examples(codes, n_cells)), counts)


def _merge_distinct(*parts: _DistinctRows) -> _DistinctRows:
    rows = stack([part.rows for part in parts])
    table = Table(rows)
    repeats = np.concatenate([part.repeats for part in parts])
    return _count_distinct(rows, [table.column(name) for name in table.names], repeats)


@dataclass(frozen=True, eq=False)
class Partitions:
    """A study's partitions, as the first pass found them.

    `outline` is the study with no rows in it, for whatever asks only about its columns.
    """

    table: PartitionedTable
    codebook: Codebook
    extents: Sequence[Extent]
    outline: Study
    n_treated: int

    @property
    def first_rows(self) -> Ints:
        """Where each partition starts, and then where the last one ends."""
        return np.cumsum([0, *(extent.n_rows for extent in self.extents)])

    def each(
        self, work: Callable[..., Any], *inputs: Sequence[Any], also: Sequence[str] | None = ()
    ) -> list[Any]:
        """Tasks for `work(partition, *its inputs)`. They read `also` too; None is every column."""
        frames = self.table.pieces(None if also is None else (*self.codebook.names, *also))
        if len(frames) != len(self.extents):
            raise InputError(_CHANGED)
        codebook = constant(self.codebook)
        return [
            task(partial(_on_partition, work, extent), frame, codebook, *rest)
            for extent, frame, *rest in zip(self.extents, frames, *inputs, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class CountedStudy:
    """A study whose units are the distinct rows, each standing for `repeats` of the table's."""

    study: Study
    repeats: Ints


def read_partitions(
    data: Any,
    treatment: str,
    counted: Sequence[str],
    treated: object,
    missing: str,
    run: Run,
    *,
    others: Sequence[str] = (),
    complete: Sequence[str] = (),
) -> tuple[Partitions, CountedStudy]:
    """Counts the levels of `counted`. Of the `others` in use, it notes only what is missing."""
    check_study_arguments(treatment, missing)
    table = PartitionedTable(data)
    counted = tuple(dict.fromkeys((treatment, *counted)))
    names = tuple(dict.fromkeys((*counted, *others, *complete)))
    codebook = Codebook(treatment, names, missing == "drop", {}, 0)
    run.step("counting cells in each partition")
    found = [task(partial(_count, codebook, counted), frame) for frame in table.pieces(names)]
    whole = fold(_merge_distinct, [pair[0] for pair in found])
    distinct, *extents = compute([whole, *(pair[1] for pair in found)], run)
    study = read_study(
        distinct.rows,
        treatment,
        names,
        treated=treated,
        missing=missing,
        complete=complete,
        repeats=distinct.repeats,
    )
    repeats = distinct.repeats if study.kept_rows is None else distinct.repeats[study.kept_rows]
    levels = {
        name: rows_at(distinct.rows[name], study.rows(examples(factor.codes, factor.n_levels)))
        for name, factor in zip(counted, study.factors(counted), strict=True)
    }
    treated_code = int(study.columns[treatment].factor.codes[study.is_treated.argmax()])
    codebook = replace(codebook, levels=levels, treated_code=treated_code)
    columns = {name: table.schema.column(name) for name in names}
    sized = copy(table.schema)
    sized.n_rows = sum(extent.n_rows for extent in extents)
    outline = Study(sized, treatment, np.empty(0, np.bool_), columns, None)
    partitions = Partitions(table, codebook, extents, outline, int(repeats[study.is_treated].sum()))
    return partitions, CountedStudy(study, repeats)


def _count(codebook: Codebook, counted: Sequence[str], frame: Any) -> tuple[_DistinctRows, Extent]:
    partition = Partition(frame, codebook)
    columns = dict(partition.columns)
    for name, column in partition.columns.items():
        if name not in counted:
            flags = np.zeros(len(frame), np.float32)
            if column.missing is not None:
                flags[column.missing] = np.nan
            columns[name] = Column(name, np.zeros(len(frame), np.int8), missing=column.missing)
            frame = with_columns(frame, {name: flags})
    return _count_distinct(frame, list(columns.values())), partition.extent


def _on_partition(
    work: Callable[..., Any], extent: Extent, frame: Any, codebook: Codebook, *inputs: Any
) -> Any:
    return work(Partition(frame, codebook, extent), *inputs)
