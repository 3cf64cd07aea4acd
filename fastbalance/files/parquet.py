"""A Parquet file, or a folder of them. Only the columns asked for are read."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from fastbalance.base.arguments import import_extra, listing
from fastbalance.base.arrays import Ints
from fastbalance.base.errors import InputError, warn
from fastbalance.base.memory.libraries import room_for_arrow
from fastbalance.files.source import NO_ROLES, Roles
from fastbalance.files.typed import TypedTable
from fastbalance.files.unpack import check_cell_count, check_unpacked_size
from fastbalance.tables.table import pandas_table
from fastbalance.tables.text.options import ReadOptions

_SIGNATURE = b"PAR1"
_NO_KEY = "__HIVE_DEFAULT_PARTITION__"
# Spark's old times would wrap round in nanoseconds, after the year 2262.
READ_SETTINGS = {"coerce_int96_timestamp_unit": "us"}


def is_parquet(content: bytes | Path) -> bool:
    """Any folder counts. A pipe does not, since looking would use up its start."""
    if isinstance(content, bytes):
        return content.startswith(_SIGNATURE)
    if not content.is_file():
        return content.is_dir()
    with content.open("rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


class ParquetTable:
    """`folder_keys` has, for each column that only the folders' names hold, every file's value."""

    def __init__(self, content: bytes | Path, options: ReadOptions) -> None:
        with _arrow() as arrow:
            self._table, self._files, schema = _open(arrow, content)
            self._sizes = [file.metadata.num_rows for file in self._files]
            self.folder_keys = _folder_keys(arrow, content, self._files)
        self._ranges, self._lost = _shared_ranges(self._files, schema.names)
        # pandas stores its index last, under a made-up name if it had none.
        index = [x for x in _index_entries(schema) if x in schema.names]
        names = dict.fromkeys((*self._ranges, *index, *schema.names, *self.folder_keys))
        self.names: list[str] = [x for x in names if not x.startswith("__index_level_")]
        self._text, self._numbers = options.declared(self.names)
        self._options = options

    def frame(self, used: Collection[str], roles: Roles = NO_ROLES) -> Any:
        wanted = [name for name in self.names if name in used]
        if len(wanted) == len(self.names):
            self._warn_of_lost_index()
        text, numbers = (tuple(x for x in y if x in used) for y in (self._text, self._numbers))
        options = replace(self._options, text=text, numbers=numbers)
        return TypedTable(self._read(wanted, keep_dates=False), options).frame(used, roles)

    def as_written(self, rows: Ints, skipped: Collection[str], typed: bool) -> dict[int, Any]:
        self._warn_of_lost_index()
        frame = self._read([name for name in self.names if name not in skipped], keep_dates=True)
        return {at: frame[x].array[rows] for at, x in enumerate(self.names) if x not in skipped}

    def _read(self, wanted: list[str], keep_dates: bool) -> Any:
        stored = [name for name in wanted if name not in {*self._ranges, *self.folder_keys}]
        n_cells = len(wanted) * sum(self._sizes)
        check_cell_count(n_cells)
        with _arrow():
            n_bytes = sum(_unpacked_size(file.metadata, stored) for file in self._files)
        check_unpacked_size(n_bytes)
        with _arrow(2 * n_bytes + 16 * n_cells):
            table = self._table.to_table(columns=stored)
            columns = {name: table[name] for name in stored}
            for name in self.folder_keys.keys() & set(wanted):
                files = np.repeat(np.arange(len(self._sizes)), self._sizes)
                columns[name] = self.folder_keys[name].take(files)
            columns = {name: _series(column, keep_dates) for name, column in columns.items()}
        for name in self._ranges.keys() & set(wanted):
            columns[name] = np.concatenate(
                [np.arange(x.start, x.stop, x.step) for x in self._ranges[name]]
            )
        return pandas_table({name: columns[name] for name in wanted})

    def _warn_of_lost_index(self) -> None:
        if self._lost:
            warn(
                f"left out the index {listing(self._lost)}: pandas stored only its range, which "
                "does not say whose row is whose. To keep it, write the files after reset_index()."
            )


def _open(arrow: Any, content: bytes | Path) -> tuple[Any, list[Any], Any]:
    """The table, its files, and a schema with the columns of them all."""
    from pyarrow import dataset

    parquet = dataset.ParquetFileFormat(read_options=READ_SETTINGS)
    if isinstance(content, bytes):
        file = parquet.make_fragment(arrow.py_buffer(content))
        return file, [file], file.physical_schema
    files = list(dataset.dataset(content, format=parquet).get_fragments())
    if not files:
        raise InputError("the folder holds no Parquet files. Name a file instead.")
    if (content / "_delta_log").is_dir():
        warn(
            "the folder is a Delta table, and all its Parquet files were read, with any rows that "
            "were since updated or deleted. If there are such, export the table first."
        )
    # By default the first file's columns would stand for all, and others be lost.
    schema = _united(arrow, [file.physical_schema for file in files])
    return dataset.dataset(content, schema, parquet), files, schema


def _united(arrow: Any, schemas: list[Any]) -> Any:
    """Where writers differ on how to store a column's text, it is plain text."""
    types = arrow.types

    def is_text(kind: Any) -> bool:
        kind = kind.value_type if types.is_dictionary(kind) else kind
        return any(x(kind) for x in (types.is_string, types.is_large_string, types.is_string_view))

    kinds: dict[str, set[Any]] = {}
    for field in (field for schema in schemas for field in schema if is_text(field.type)):
        kinds.setdefault(field.name, set()).add(field.type)
    mixed = {name for name in kinds if len(kinds[name]) > 1}
    plain = (
        arrow.schema(
            [x.with_type(arrow.large_string()) if x.name in mixed else x for x in schema],
            schema.metadata,
        )
        for schema in schemas
    )
    return arrow.unify_schemas(list(plain), promote_options="permissive")


def _folder_keys(arrow: Any, content: bytes | Path, files: list[Any]) -> dict[str, Any]:
    """From subfolders named key=value. Where the files hold a key too, they have its true type."""
    if isinstance(content, bytes) or not content.is_dir():
        return {}
    folders = [Path(file.path).relative_to(content).parts[:-1] for file in files]
    splits = ([part.partition("=") for part in parts] for parts in folders)
    pairs = [{unquote(x): unquote(y) for x, sign, y in parts if sign} for parts in splits]
    keys: dict[str, list[str | None]] = {}
    for name in dict.fromkeys(name for found in pairs for name in found):
        if not all(name in file.physical_schema.names for file in files):
            texts = (found.get(name, _NO_KEY) for found in pairs)
            keys[name] = [None if text == _NO_KEY else text for text in texts]
    return {name: _typed_keys(arrow, texts) for name, texts in keys.items()}


def _typed_keys(arrow: Any, texts: list[str | None]) -> Any:
    """As the first type that gives each text back, so that 007 and 250.00 stay text."""
    keys = arrow.array(texts, arrow.string())
    for kind in (arrow.int32(), arrow.int64(), arrow.float64(), arrow.bool_()):
        try:
            typed = keys.cast(kind)
        except arrow.ArrowInvalid:
            continue
        written = {(x, str(y)) for x, y in zip(texts, typed.to_pylist(), strict=True) if x}
        are_distinct = len({value for _, value in written}) == len(written)
        if are_distinct and all(y.lower() in (x.lower(), f"{x}.0") for x, y in written):
            return typed
    return keys


def _shared_ranges(files: list[Any], stored: list[str]) -> tuple[dict[str, list[range]], list[str]]:
    """Each named index that pandas stored only as a range, with its range in every file.

    Also the names of those that are lost: a partition can have the range of the whole table.
    """
    ranges = [_named_ranges(file.physical_schema) for file in files]
    shared = {
        name: [found[name] for found in ranges]
        for name in ranges[0]
        if name not in stored and all(name in found for found in ranges)
    }
    sizes = [file.metadata.num_rows for file in files]
    lost = [name for name, parts in shared.items() if list(map(len, parts)) != sizes]
    return {name: parts for name, parts in shared.items() if name not in lost}, lost


def _index_entries(schema: Any) -> list[Any]:
    return list((schema.pandas_metadata or {}).get("index_columns", ()))


def _named_ranges(schema: Any) -> dict[str, range]:
    ranges = (x for x in _index_entries(schema) if isinstance(x, dict) and x["name"] is not None)
    return {str(x["name"]): range(x["start"], x["stop"], x["step"]) for x in ranges}


def _series(column: Any, keep_dates: bool) -> Any:
    import pandas as pd
    from pyarrow import types

    # As floats, long identifiers with gaps would lose digits.
    if types.is_integer(column.type) and column.null_count:
        nullable = pd.Int64Dtype() if types.is_signed_integer(column.type) else pd.UInt64Dtype()
        return column.to_pandas(types_mapper=lambda _: nullable)
    return column.to_pandas(date_as_object=keep_dates)


def _unpacked_size(metadata: Any, names: list[str]) -> int:
    paths = [metadata.schema.column(at).path for at in range(metadata.num_columns)]
    wanted = set(names)
    # The parts of a nested column have its name, a dot, and their own.
    chosen = [at for at, path in enumerate(paths) if {path, path.partition(".")[0]} & wanted]
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    return sum(group.column(at).total_uncompressed_size for group in groups for at in chosen)


@contextmanager
def _arrow(n_bytes: int = 0) -> Iterator[Any]:
    arrow = import_extra("pyarrow", "files", "reading Parquet")
    try:
        with room_for_arrow(arrow, n_bytes):
            yield arrow
    except MemoryError:
        raise
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"it does not open as Parquet ({error}).") from error
