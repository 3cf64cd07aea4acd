"""`select` on a partitioned table: count the cells, solve once on the counts, mark the rows."""

import contextlib
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fastbalance.balance import results
from fastbalance.balance.distributed.piece import Piece
from fastbalance.balance.distributed.results import PartitionedSample
from fastbalance.balance.distributed.survey import CountedStudy, Survey
from fastbalance.balance.levels import warn_if_continuous
from fastbalance.balance.request import Request
from fastbalance.balance.selection.counts import count_units
from fastbalance.balance.selection.in_groups import plan_selection
from fastbalance.base.arrays import AnyArray, Codes, Ints, Mask
from fastbalance.base.errors import Interrupted, TimeLimitError
from fastbalance.cells.draws import draw
from fastbalance.runtime.dask_tasks import compute, constant, task
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Factor

_Located = tuple[Codes, Mask, Ints | None, int]  # the units' cells, sides and rows; the row count


class _Draw:
    """Draws the rows once, on first need, and keeps two bits a row.

    The quotas pass from each partition to the next, so the rows are those of a draw on one machine.
    """

    def __init__(
        self, survey: Survey, margins: Sequence[Factor], quotas: AnyArray, seed: int
    ) -> None:
        self._survey, self._seed = survey, seed
        self._recipe: tuple[Sequence[Factor], AnyArray] | None = margins, quotas
        self._bits: list[AnyArray] = []

    def complete(self, run: Run) -> None:
        if (recipe := self._recipe) is None:
            return
        run.step("drawing rows in each partition")
        cells, quotas = map(constant, recipe)
        extents = self._survey.extents
        located = self._survey.each(_locate, [cells] * len(extents))
        first_unit, marks = 0, []
        for units, extent in zip(located, extents, strict=True):
            step = task(partial(_draw_piece, self._seed, first_unit), units, quotas)
            quotas = step[0]
            marks.append(step[1])
            first_unit += extent.n_units
        self._bits, self._recipe = compute(marks, run), None

    def bits(self) -> list[AnyArray]:
        """For each partition, its kept treated and its kept controls, as rows of packed bits."""
        if self._recipe is not None:
            with Run() as run:
                self.complete(run)
        return self._bits


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Selection(PartitionedSample, results.Selection):
    """`treated` and `controls` take 8 bytes a row, so they are spelled out only when asked for."""

    _draw: _Draw
    _n_kept: tuple[int, int]

    def __post_init__(self) -> None:
        del vars(self)["treated"], vars(self)["controls"]

    def __getattr__(self, name: str) -> Ints:
        if name not in ("treated", "controls"):
            raise AttributeError(f"'Selection' object has no attribute {name!r}")
        side = int(name == "controls")
        rows, filled = np.empty(self._n_kept[side], np.int64), 0
        for bits, first in zip(self._draw.bits(), self._survey.first_rows, strict=False):
            found = np.flatnonzero(np.unpackbits(bits[side]))
            rows[filled : filled + len(found)] = found + first
            filled += len(found)
        rows.flags.writeable = False
        vars(self)[name] = rows
        return rows

    def _headcount(self) -> results.Headcount:
        return self._survey.headcount(self._n_kept)

    def _kept_bits(self) -> list[AnyArray]:
        return [treated | controls for treated, controls in self._draw.bits()]


def select_in_pieces(
    survey: Survey,
    census: CountedStudy,
    request: Request,
    run: Run,
    executor: Executor | None,
    on_infeasible: str,
) -> Selection:
    study = census.study
    warn_if_continuous(study.factors(request.balance), int(census.repeats.sum()))
    factors = study.factors((*request.by, *request.balance))
    cells, _ = count_units(factors, study.is_treated, census.repeats)
    plan = plan_selection(cells, request, run, executor, on_infeasible)
    drawn = _Draw(survey, cells.margins, cells.quotas(plan.treated, plan.controls), run.seed)
    # The counts are the answer. If no time is left, their rows are drawn when first needed.
    with contextlib.suppress(TimeLimitError, Interrupted):
        drawn.complete(run)
    unlisted: Any = None
    return Selection(
        treated=unlisted,
        controls=unlisted,
        seconds=run.seconds,
        _study=survey.outline,
        _request=request,
        _survey=survey,
        _n_kept=(int(plan.treated.sum()), int(plan.controls.sum())),
        _draw=drawn,
        **plan.facts,
    )


def _locate(piece: Piece, margins: Sequence[Factor]) -> _Located:
    return piece.cells(margins), piece.is_treated(), piece.kept_rows, piece.extent.n_rows


def _draw_piece(
    seed: int, first_unit: int, located: _Located, quotas: AnyArray
) -> tuple[AnyArray, AnyArray]:
    cells, is_treated, kept_rows, n_rows = located
    quotas = quotas.copy()  # a task may be run again
    taken = draw(cells, is_treated, quotas, seed, first_unit=first_unit)
    marks = np.zeros((2, n_rows), np.bool_)
    marks[:, slice(None) if kept_rows is None else kept_rows] = taken & [is_treated, ~is_treated]
    return quotas, np.packbits(marks, axis=1)
