"""Parquet files that a Dask cluster reads and writes, so that their rows never gather here."""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from fastbalance.arguments import import_extra
from fastbalance.errors import InputError
from fastbalance.tables.files.atomic import check_destination, scratch_beside
from fastbalance.tables.files.options import ReadOptions
from fastbalance.tables.files.source import Source

CONNECT_SECONDS = 10.0


class _ClusterTable:
    def __init__(self, frame: Any) -> None:
        self._frame = frame
        self.names = list(frame.columns)

    def frame(self, used: Collection[str], keep_others: bool = True) -> Any:
        return self._frame if keep_others else self._frame[list(dict.fromkeys(used))]


@contextmanager
def open_on_cluster(
    path: str, address: str, options: ReadOptions, out: str | None
) -> Iterator[Source]:
    """The workers must see `path`, and `out` if there is one, as this machine does."""
    if options != ReadOptions():
        raise InputError("with --scheduler, Parquet is read as stored. Drop the reading flags.")
    if out is not None and check_destination(out).exists():
        raise InputError(f"with --scheduler, --out names a new folder, and {out!r} exists.")
    distributed = import_extra("distributed", "dask", "--scheduler")
    frames = import_extra("dask.dataframe", "dask", "--scheduler")
    try:
        frame = frames.read_parquet(os.path.abspath(os.path.expanduser(path)))
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot read {path!r} as Parquet, which --scheduler needs: {error}"
        ) from error
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r} ({error}). Check that it is running."
        ) from error
    with client:
        yield _ClusterTable(frame)


def write_from_cluster(frame: Any, folder: str) -> None:
    """A new folder of Parquet files, which appears only once all of them are written."""
    target = check_destination(folder)
    scratch = scratch_beside(target)
    try:
        frame.to_parquet(scratch, write_index=False)
        scratch.rename(target)
    except OSError as error:
        raise InputError(f"cannot write {folder!r}: {error}.") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
