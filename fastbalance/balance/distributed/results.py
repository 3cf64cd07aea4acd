"""What a result does differently when its rows are in a Dask table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from fastbalance.balance.analysis.tally import Tally
from fastbalance.balance.distributed.partitions import Partition, Partitions
from fastbalance.balance.distributed.tallies import tally_partitions
from fastbalance.balance.results import Sample
from fastbalance.base.arrays import AnyArray
from fastbalance.runtime.dask_tasks import constant


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DistributedSample(Sample):
    _partitions: Partitions
    _known_tallies: dict[str, Tally] = field(default_factory=dict)

    _holds_rows: ClassVar[bool] = False

    def matched_data(self) -> Any:
        """The kept rows as a lazy Dask DataFrame, with `weights` and for a match `subclass`."""
        schema = self._partitions.table.schema
        added = [
            {schema.unused_name(name): values for name, values in columns.items()}
            for columns in self._added_by_partition()
        ]
        tasks = self._partitions.each(_kept_rows, self._marks(), [*map(constant, added)], also=None)
        return self._partitions.table.from_subsets(tasks, added[0])

    def _heading(self) -> str:
        return super()._heading().removeprefix("Distributed")

    def _marks(self) -> list[Any]:
        return [constant(bits) for bits in self._kept_bits()]

    def _kept_bits(self) -> Sequence[AnyArray]:
        """For each partition, whether each row is kept, packed eight to a byte."""
        raise NotImplementedError

    def _added_by_partition(self) -> Sequence[Mapping[str, Any]]:
        return [{"weights": 1.0}] * len(self._partitions.extents)

    def _tally(self, name: str) -> Tally:
        return self._tally_each([name])[0]

    def _tally_each(self, names: list[str]) -> list[Tally]:
        known = self._known_tallies
        if new := [name for name in names if name not in known]:
            known.update(
                zip(new, tally_partitions(self._partitions, new, self._marks()), strict=True)
            )
        return [known[name] for name in names]


def _kept_rows(partition: Partition, marks: AnyArray, added: Mapping[str, Any]) -> Any:
    return partition.table.take(np.flatnonzero(np.unpackbits(marks)), added)
