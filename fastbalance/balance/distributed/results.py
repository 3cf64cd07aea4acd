"""What a result does differently when its rows are in a Dask table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar

from fastbalance.balance.analysis.tally import Tally
from fastbalance.balance.distributed.partitions import Partition, Partitions
from fastbalance.balance.distributed.tallies import tally_partitions
from fastbalance.balance.matched_sets import MatchedSets
from fastbalance.balance.results import Sample
from fastbalance.runtime.dask_tasks import constant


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
            found = tally_partitions(self._partitions, new, self._sets_by_partition()[1])
            known.update(zip(new, found, strict=True))
        return [known[name] for name in names]


def _kept_rows(names: Sequence[str], partition: Partition, kept: MatchedSets) -> Any:
    return partition.table.take(kept.rows, dict(zip(names, kept.columns().values(), strict=True)))
