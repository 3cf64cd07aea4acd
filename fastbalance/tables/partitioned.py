"""A Dask DataFrame, as lazy pieces that are each a pandas table."""

import sys
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from fastbalance.base.arrays import AnyArray, Ints
from fastbalance.tables.column import Column
from fastbalance.tables.table import Table


def is_partitioned(data: Any) -> bool:
    frames = sys.modules.get("dask.dataframe")
    return frames is not None and isinstance(data, frames.DataFrame)


class PartitionedTable:
    """`schema` is a table with the same columns and no rows."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame.copy()  # assigning a column changes a Dask DataFrame in place
        self.schema = Table(frame._meta)

    def pieces(self, names: Iterable[str] | None = None) -> list[Any]:
        """A task for each partition, which reads only these columns."""
        frame = self._frame
        if names is not None:
            names = list(dict.fromkeys(names))
            for name in names:
                self.schema.check_name(name)
            indexed = {name: frame.index for name in names if name in self.schema.index_names}
            frame = (frame.assign(**indexed) if indexed else frame)[names]
        # The full optimiser would join partitions, more of them the fewer columns are read.
        return list(frame.simplify().to_delayed(optimize_graph=False))

    def from_subsets(self, pieces: Sequence[Any], added: Mapping[str, AnyArray]) -> Any:
        """A Dask DataFrame from tasks that each give some rows of a partition, and more columns."""
        from dask.dataframe import from_delayed

        kinds = {name: np.atleast_1d(values)[:0] for name, values in added.items()}
        meta = self.schema.take(np.empty(0, np.int64), kinds)
        divisions = self._frame.divisions if self._frame.known_divisions else None
        return from_delayed(pieces, meta, divisions, verify_meta=False)


def rows_at(frame: Any, rows: Ints) -> Any:
    """These rows of a pandas table or series, without their index."""
    return frame.reset_index(drop=True).take(rows).reset_index(drop=True)


def stack(frames: Sequence[Any]) -> Any:
    """pandas tables or series end to end, with types and categories united as Dask does it."""
    from dask.dataframe.dispatch import concat

    return concat(list(frames), uniform=True, ignore_index=True)  # type: ignore[no-untyped-call]


def fingerprint(columns: Iterable[Column]) -> int:
    """A checksum that changes with the order of the rows."""
    checksum = 0
    for column in columns:
        checksum = zlib.crc32(np.ascontiguousarray(column.values).view(np.uint8).data, checksum)
    return checksum


def with_columns(frame: Any, columns: Mapping[Any, AnyArray]) -> Any:
    """A pandas table with these columns added or replaced. Their names need not be text."""
    frame = frame.copy(deep=False)
    for name, values in columns.items():
        frame[name] = values
    return frame
