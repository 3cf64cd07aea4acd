"""A Parquet file, or a folder of them. Only the columns asked for are read."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fastbalance.arguments import import_extra
from fastbalance.errors import InputError
from fastbalance.tables.files.options import ReadOptions
from fastbalance.tables.files.typed import TypedTable
from fastbalance.tables.files.unpack import check_cell_count, check_unpacked_size
from fastbalance.tables.table import pandas_table

_SIGNATURE = b"PAR1"


def is_parquet(content: bytes | Path) -> bool:
    """Any folder counts. A pipe does not, since looking would use up its start."""
    if isinstance(content, bytes):
        return content.startswith(_SIGNATURE)
    if not content.is_file():
        return content.is_dir()
    with content.open("rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


class ParquetTable:
    def __init__(self, content: bytes | Path, options: ReadOptions) -> None:
        with _arrow() as arrow:
            self._table, self._files, schema = _open(arrow, content)
        self._ranges = _shared_ranges(self._files, schema.names)
        # pandas stores its index last, under a made-up name if it had none.
        index = [x for x in _index_entries(schema) if x in schema.names]
        names = dict.fromkeys((*self._ranges, *index, *schema.names))
        self.names: list[str] = [x for x in names if not x.startswith("__index_level_")]
        text, numbers = options.declared(self.names)
        self._options = replace(options, text=tuple(text), numbers=tuple(numbers))

    def frame(self, used: Collection[str], keep_others: bool = True) -> Any:
        named = {*used, *self._options.text, *self._options.numbers}
        wanted = [name for name in self.names if keep_others or name in named]
        with _arrow():
            check_cell_count(len(wanted) * sum(file.metadata.num_rows for file in self._files))
            check_unpacked_size(sum(_unpacked_size(file.metadata, wanted) for file in self._files))
            table = self._table.to_table(columns=[x for x in wanted if x not in self._ranges])
            columns = {name: _series(table[name]) for name in table.column_names}
        for name in self._ranges.keys() & set(wanted):
            columns[name] = np.concatenate([np.arange(*part) for part in self._ranges[name]])
        frame = pandas_table({name: columns[name] for name in wanted})
        return TypedTable(frame, self._options).frame(used, keep_others)


def _open(arrow: Any, content: bytes | Path) -> tuple[Any, list[Any], Any]:
    """The table, its files, and a schema with the columns of them all."""
    from pyarrow import dataset

    if isinstance(content, bytes):
        file = dataset.ParquetFileFormat().make_fragment(arrow.py_buffer(content))
        return file, [file], file.physical_schema
    partitioning = "hive" if content.is_dir() else None
    found = dataset.dataset(content, format="parquet", partitioning=partitioning)
    files = list(found.get_fragments())
    if not files:
        raise InputError("the folder holds no Parquet files. Name a file instead.")
    # By default the first file's columns would stand for all, and others be lost.
    schemas = [*(file.physical_schema for file in files), found.schema]
    schema = arrow.unify_schemas(schemas, promote_options="permissive")
    return dataset.dataset(content, schema, "parquet", partitioning=partitioning), files, schema


def _shared_ranges(files: list[Any], stored: list[str]) -> dict[str, list[tuple[int, int, int]]]:
    """Each named index that pandas stored only as a range, with its range in every file."""
    ranges = [_named_ranges(file.physical_schema) for file in files]
    return {
        name: [found[name] for found in ranges]
        for name in ranges[0]
        if name not in stored and all(name in found for found in ranges)
    }


def _index_entries(schema: Any) -> list[Any]:
    return list((schema.pandas_metadata or {}).get("index_columns", ()))


def _named_ranges(schema: Any) -> dict[str, tuple[int, int, int]]:
    ranges = (x for x in _index_entries(schema) if isinstance(x, dict) and x["name"] is not None)
    return {str(x["name"]): (x["start"], x["stop"], x["step"]) for x in ranges}


def _series(column: Any) -> Any:
    import pandas as pd
    from pyarrow import types

    # As floats, long identifiers with gaps would lose digits.
    if types.is_integer(column.type) and column.null_count:
        nullable = pd.Int64Dtype() if types.is_signed_integer(column.type) else pd.UInt64Dtype()
        return column.to_pandas(types_mapper=lambda _: nullable)
    return column.to_pandas(date_as_object=False)


def _unpacked_size(metadata: Any, names: list[str]) -> int:
    paths = [metadata.schema.column(at).path for at in range(metadata.num_columns)]
    wanted = set(names)
    # The parts of a nested column have its name, a dot, and their own.
    chosen = [at for at, path in enumerate(paths) if {path, path.partition(".")[0]} & wanted]
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    return sum(group.column(at).total_uncompressed_size for group in groups for at in chosen)


@contextmanager
def _arrow() -> Iterator[Any]:
    arrow = import_extra("pyarrow", "files", "reading Parquet")
    try:
        yield arrow
    except MemoryError:
        raise
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"it does not open as Parquet ({error}).") from error
