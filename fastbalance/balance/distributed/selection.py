"""`select` on a Dask table: count the cells, solve once on the counts, mark the rows."""

import contextlib
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fastbalance.balance.analysis.tally import Headcount
from fastbalance.balance.distributed.partitions import CountedStudy, Partition, Partitions
from fastbalance.balance.distributed.results import DistributedSample
from fastbalance.balance.levels import warn_if_continuous
from fastbalance.balance.matched_sets import MatchedSets
from fastbalance.balance.request import BalanceRequest
from fastbalance.balance.results import Selection
from fastbalance.balance.selection.counts import count_units
from fastbalance.balance.selection.solve import allocate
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
        self, partitions: Partitions, margins: Sequence[Factor], quotas: AnyArray, seed: int
    ) -> None:
        self._partitions, self._seed = partitions, seed
        self._recipe: tuple[Sequence[Factor], AnyArray] | None = margins, quotas
        self._bits: list[AnyArray] = []

    def complete(self, run: Run) -> None:
        if (recipe := self._recipe) is None:
            return
        run.step("drawing rows in each partition")
        cells, quotas = map(constant, recipe)
        extents = self._partitions.extents
        located = self._partitions.each(_locate, [cells] * len(extents))
        first_unit, marks = 0, []
        for units, extent in zip(located, extents, strict=True):
            step = task(partial(_draw_partition, self._seed, first_unit), units, quotas)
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
class DistributedSelection(DistributedSample, Selection):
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
        for bits, first in zip(self._draw.bits(), self._partitions.first_rows, strict=False):
            found = np.flatnonzero(np.unpackbits(bits[side]))
            rows[filled : filled + len(found)] = found + first
            filled += len(found)
        rows.flags.writeable = False
        vars(self)[name] = rows
        return rows

    def _headcount(self) -> Headcount:
        n_rows, n_units, _ = map(sum, zip(*self._partitions.extents, strict=True))
        n_treated = self._partitions.n_treated
        return Headcount((n_treated, n_units - n_treated), self._n_kept, n_rows - n_units)

    def _sets_by_partition(self) -> tuple[MatchedSets, list[Any]]:
        """Each worker spells out its own entries, so that the client holds only bits."""
        tasks = [task(_unpack, constant(bits)) for bits in self._draw.bits()]
        return _unpack(np.empty((2, 0), np.uint8)), tasks


def select_distributed(
    partitions: Partitions,
    counted: CountedStudy,
    request: BalanceRequest,
    run: Run,
    executor: Executor | None,
    on_infeasible: str,
) -> DistributedSelection:
    study = counted.study
    warn_if_continuous(study.factors(request.balance), int(counted.repeats.sum()))
    factors = study.factors((*request.by, *request.balance))
    cells, _ = count_units(factors, study.is_treated, counted.repeats)
    allocation = allocate(cells, request, run, executor, on_infeasible)
    drawn = _Draw(
        partitions, cells.margins, cells.quotas(allocation.treated, allocation.controls), run.seed
    )
    # The counts are the answer. If no time is left, their rows are drawn when first needed.
    with contextlib.suppress(TimeLimitError, Interrupted):
        drawn.complete(run)
    unlisted: Any = None
    return DistributedSelection(
        treated=unlisted,
        controls=unlisted,
        seconds=run.seconds,
        _study=partitions.outline,
        _request=request,
        _partitions=partitions,
        _n_kept=(int(allocation.treated.sum()), int(allocation.controls.sum())),
        _draw=drawn,
        **allocation.facts,
    )


def _unpack(bits: AnyArray) -> MatchedSets:
    is_treated, is_control = np.unpackbits(bits, axis=1).view(np.bool_)
    rows = np.flatnonzero(is_treated | is_control)
    return MatchedSets.weighed(rows, is_treated[rows])


def _locate(partition: Partition, margins: Sequence[Factor]) -> _Located:
    return (
        partition.cells(margins),
        partition.is_treated(),
        partition.kept_rows,
        partition.extent.n_rows,
    )


def _draw_partition(
    seed: int, first_unit: int, located: _Located, quotas: AnyArray
) -> tuple[AnyArray, AnyArray]:
    cells, is_treated, kept_rows, n_rows = located
    quotas = quotas.copy()  # a task may be run again
    taken = draw(cells, is_treated, quotas, seed, first_unit=first_unit)
    marks = np.zeros((2, n_rows), np.bool_)
    marks[:, slice(None) if kept_rows is None else kept_rows] = taken & [is_treated, ~is_treated]
    return quotas, np.packbits(marks, axis=1)
