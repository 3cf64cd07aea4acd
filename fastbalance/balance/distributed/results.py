"""What a result does differently when its rows are in a Dask table: matched data, and tallies."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from fastbalance.balance.analysis.tally import Tally, tally_column
from fastbalance.balance.distributed.partitions import Partition, Partitions
from fastbalance.balance.matched_sets import MatchedSets
from fastbalance.balance.results import Sample
from fastbalance.base.arrays import Floats
from fastbalance.base.limits import MOST_GATHERED_ROWS, check_limit
from fastbalance.cells.keys import examples
from fastbalance.runtime.dask_tasks import compute, constant, fold
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Column
from fastbalance.tables.convert import from_array
from fastbalance.tables.partitioned import rows_at, stack

_MOST_EXACT_VALUES = 500_000
_BINS = 20_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DistributedSample(Sample):
    _partitions: Partitions
    _known_tallies: dict[str, Tally] = field(default_factory=dict)

    _holds_rows: ClassVar[bool] = False

    def matched_data(self) -> Any:
        table, (like, kept) = self._partitions.table, self._sets_by_partition()
        added = {table.schema.unused_name(k): v for k, v in like.columns().items()}
        tasks = self._partitions.each(partial(_kept_rows, [*added]), kept, also=None)
        return table.from_subsets(tasks, added)

    def _heading(self) -> str:
        return super()._heading().removeprefix("Distributed")

    def _sets_by_partition(self) -> tuple[MatchedSets, list[Any]]:
        """A task for each partition's kept units, one entry each; and before them, an example."""
        kept, ends = self._sets.by_unit(), self._partitions.first_rows
        return kept.between(0, 0), [constant(kept.between(*x)) for x in pairwise(ends)]

    def _tally_each(self, names: list[str]) -> list[Tally]:
        known = self._known_tallies
        if new := [name for name in names if name not in known]:
            _, kept = self._sets_by_partition()
            tasks = self._partitions.each(partial(_count, new), kept, also=new)
            with Run() as run:
                run.step("tallying each partition")
                (totals,) = compute([fold(partial(_merge, new), tasks)], run)
            known.update(zip(new, map(_as_tally, new, totals), strict=True))
        return [known[name] for name in names]


def _kept_rows(names: Sequence[str], partition: Partition, kept: MatchedSets) -> Any:
    return partition.table.take(kept.rows, dict(zip(names, kept.columns().values(), strict=True)))


@dataclass(frozen=True, eq=False)
class _Counts:
    """`counts` has four rows: a tally's `before`, then its `after`."""

    values: Any  # a pandas series, or floats once thinned
    counts: Floats
    squared_weights: Floats

    def column(self, name: str) -> Column:
        return from_array(name, self.values)


def _count(names: Sequence[str], partition: Partition, kept: MatchedSets) -> list[_Counts]:
    is_treated, units = partition.is_treated(), kept.units(partition.kept_rows)
    found = []
    for name in names:
        column = partition.column(name)
        tally = tally_column(column, is_treated, units, kept.weights)
        rows = partition.rows(examples(column.factor.codes, column.factor.n_levels))
        values = rows_at(partition.frame[name], rows)
        counts = np.vstack([tally.before, tally.after])
        found.append(_thinned(name, _Counts(values, counts, tally.squared_weights)))
    return found


def _merge(names: Sequence[str], *parts: list[_Counts]) -> list[_Counts]:
    return [
        _thinned(name, _united(name, found)) for name, *found in zip(names, *parts, strict=True)
    ]


def _united(name: str, parts: Sequence[_Counts]) -> _Counts:
    values: Any
    if any(isinstance(part.values, np.ndarray) for part in parts):
        values = np.concatenate([part.column(name).numbers("a balance table") for part in parts])
    else:
        values = stack([part.values for part in parts])
    factor = from_array(name, values).factor
    rows = examples(factor.codes, factor.n_levels)
    counts = np.hstack([part.counts for part in parts])
    return _Counts(
        values[rows] if isinstance(values, np.ndarray) else rows_at(values, rows),
        np.array([np.bincount(factor.codes, row, factor.n_levels) for row in counts]),
        np.sum([part.squared_weights for part in parts], axis=0),
    )


def _thinned(name: str, found: _Counts) -> _Counts:
    """Fewer numbers, with each group's mean and variance unchanged, and nearly its eCDF."""
    if len(found.values) <= _MOST_EXACT_VALUES:
        return found
    column = found.column(name)
    if column.is_categorical:
        what = f"levels of {name!r} on one machine"
        check_limit(len(found.values), MOST_GATHERED_ROWS, what, "Leave that column out.")
        return found
    numbers = column.numbers("a balance table")
    n_present = len(numbers) - column.n_missing  # a missing level comes last
    parts = [_Counts(numbers[n_present:], found.counts[:, n_present:], found.squared_weights)]
    for group, counts in enumerate(found.counts[:, :n_present]):
        values, repeats = _two_points_a_bin(numbers[:n_present][counts > 0], counts[counts > 0])
        parts.append(_Counts(values, np.outer(np.arange(4) == group, repeats), np.zeros(2)))
    return _united(name, parts)


def _two_points_a_bin(values: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Rising values cut into bins of equal weight, each replaced by two with the same moments."""
    if len(values) <= _BINS:
        return values, counts
    through = np.cumsum(counts) * (_BINS / counts.sum())
    # A value that fills a bin by itself stays as it is, and so does the step that it makes.
    bins = np.floor(through)
    crosses = np.diff(bins, prepend=-1) > 0
    starts = np.flatnonzero(crosses | np.roll(crosses, 1))
    lengths = np.diff(starts, append=len(values))
    sizes = np.add.reduceat(counts, starts)
    offsets = values - np.repeat(values[starts], lengths)
    mean = np.add.reduceat(counts * offsets, starts) / sizes
    squares = np.add.reduceat(counts * (offsets - np.repeat(mean, lengths)) ** 2, starts)
    centre, deviation = values[starts] + mean, np.sqrt(squares / sizes)
    return np.append(centre - deviation, centre + deviation), np.tile(sizes / 2, 2)


def _as_tally(name: str, found: _Counts) -> Tally:
    column = found.column(name)
    numbers = None if column.is_categorical else column.numbers("a balance table")
    before, after = found.counts[:2], found.counts[2:]
    return Tally(str(name), column.factor.levels, numbers, before, after, found.squared_weights)
