"""The first pass over a partitioned table, and how later passes read its pieces alike."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fastbalance.balance.distributed.census import Census, count_distinct, merge_censuses
from fastbalance.balance.distributed.piece import CHANGED, Codebook, Extent, Piece
from fastbalance.balance.results import Headcount
from fastbalance.base.arrays import Ints
from fastbalance.base.errors import InputError
from fastbalance.cells.keys import examples
from fastbalance.runtime.dask_tasks import compute, constant, fold, task
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Column
from fastbalance.tables.partitioned import (
    PartitionedTable,
    rows_at,
    with_columns,
)
from fastbalance.tables.study import Study, check_study_arguments, read_study


@dataclass(frozen=True, eq=False)
class Survey:
    """`outline` is the study with no rows in it, for whatever asks only about its columns."""

    table: PartitionedTable
    codebook: Codebook
    extents: Sequence[Extent]
    outline: Study
    n_treated: int

    @property
    def first_rows(self) -> Ints:
        """Where each partition starts, and then where the last one ends."""
        return np.cumsum([0, *(extent.n_rows for extent in self.extents)])

    def headcount(self, kept: tuple[int, int]) -> Headcount:
        n_rows, n_units, _ = map(sum, zip(*self.extents, strict=True))
        return Headcount((self.n_treated, n_units - self.n_treated), kept, n_rows - n_units)

    def each(
        self, work: Callable[..., Any], *inputs: Sequence[Any], also: Sequence[str] | None = ()
    ) -> list[Any]:
        """Tasks for `work(piece, *its inputs)`. They read `also` too; None is every column."""
        frames = self.table.pieces(None if also is None else (*self.codebook.names, *also))
        if len(frames) != len(self.extents):
            raise InputError(CHANGED)
        codebook = constant(self.codebook)
        return [
            task(partial(_on_piece, work, extent), frame, codebook, *rest)
            for extent, frame, *rest in zip(self.extents, frames, *inputs, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class CountedStudy:
    """A study whose units are the distinct rows, each standing for `repeats` of the table's."""

    study: Study
    repeats: Ints


def take_survey(
    data: Any,
    treatment: str,
    counted: Sequence[str],
    treated: object,
    missing: str,
    run: Run,
    *,
    others: Sequence[str] = (),
    complete: Sequence[str] = (),
) -> tuple[Survey, CountedStudy]:
    """Counts the levels of `counted`. Of the `others` in use, it notes only what is missing."""
    check_study_arguments(treatment, missing)
    table = PartitionedTable(data)
    counted = tuple(dict.fromkeys((treatment, *counted)))
    names = tuple(dict.fromkeys((*counted, *others, *complete)))
    codebook = Codebook(treatment, names, missing == "drop", {}, 0)
    run.step("counting cells in each partition")
    found = [task(partial(_count, codebook, counted), frame) for frame in table.pieces(names)]
    whole = fold(merge_censuses, [pair[0] for pair in found])
    census, *extents = compute([whole, *(pair[1] for pair in found)], run)
    study = read_study(
        census.rows,
        treatment,
        names,
        treated=treated,
        missing=missing,
        complete=complete,
        repeats=census.repeats,
    )
    repeats = census.repeats if study.kept_rows is None else census.repeats[study.kept_rows]
    levels = {
        name: rows_at(census.rows[name], study.rows(examples(factor.codes, factor.n_levels)))
        for name, factor in zip(counted, study.factors(counted), strict=True)
    }
    treated_code = int(study.columns[treatment].factor.codes[study.is_treated.argmax()])
    codebook = replace(codebook, levels=levels, treated_code=treated_code)
    columns = {name: table.schema.column(name) for name in names}
    sized = copy(table.schema)
    sized.n_rows = sum(extent.n_rows for extent in extents)
    outline = Study(sized, treatment, np.empty(0, np.bool_), columns, None)
    survey = Survey(table, codebook, extents, outline, int(repeats[study.is_treated].sum()))
    return survey, CountedStudy(study, repeats)


def _count(codebook: Codebook, counted: Sequence[str], frame: Any) -> tuple[Census, Extent]:
    piece = Piece(frame, codebook)
    columns = dict(piece.columns)
    for name, column in piece.columns.items():
        if name not in counted:
            flags = np.zeros(len(frame), np.float32)
            if column.missing is not None:
                flags[column.missing] = np.nan
            columns[name] = Column(name, np.zeros(len(frame), np.int8), missing=column.missing)
            frame = with_columns(frame, {name: flags})
    return count_distinct(frame, list(columns.values())), piece.extent


def _on_piece(
    work: Callable[..., Any], extent: Extent, frame: Any, codebook: Codebook, *inputs: Any
) -> Any:
    return work(Piece(frame, codebook, extent), *inputs)
