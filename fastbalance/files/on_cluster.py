"""Parquet files that a Dask cluster reads and writes, so that their rows never gather here."""

import shutil
from collections.abc import Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from fastbalance.base.arguments import import_extra
from fastbalance.base.errors import InputError
from fastbalance.files.atomic import check_destination, file_path, scratch_beside
from fastbalance.files.parquet import READ_SETTINGS, ParquetTable
from fastbalance.files.source import NO_ROLES, Roles, Source
from fastbalance.files.typed import holds_containers
from fastbalance.tables.text.missing import means_missing
from fastbalance.tables.text.options import ReadOptions

CONNECT_SECONDS = 10.0


class _ClusterTable:
    def __init__(self, frame: Any) -> None:
        self._frame = frame
        self.names = list(frame.columns)

    def frame(self, used: Collection[str], roles: Roles = NO_ROLES) -> Any:
        """With every column, since a pass over it reads only those that it needs."""
        frame = self._frame
        texts = [x for x in dict.fromkeys(used) if frame[x].dtype.kind in "OU"]
        masked = {x: frame[x].map_partitions(_as_missing, meta=frame[x]._meta) for x in texts}
        return frame.assign(**masked) if masked else frame


def _as_missing(series: Any) -> Any:
    """With no value where text such as NA stands for none, as on one machine."""
    if holds_containers(series):
        return series
    codes = [x for x in series.dropna().unique() if isinstance(x, str) and means_missing(x.strip())]
    return series.mask(series.isin(codes)) if codes else series


def connect(address: str) -> Any:
    """A client, which the caller closes."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r} ({error}). Check that it is running."
        ) from error


@contextmanager
def open_on_cluster(
    path: str, address: str, options: ReadOptions, out: str | None
) -> Iterator[Source]:
    """The workers must see `path`, and `out` if there is one, as this machine does."""
    if options != ReadOptions():
        raise InputError("with --scheduler, Parquet takes no reading flags. Drop them.")
    if out is not None and check_destination(out).exists():
        raise InputError(f"with --scheduler, --out names a new folder, and {out!r} exists.")
    if out is not None and out.lower().endswith((".csv", ".tsv", ".gz", ".xlsx")):
        raise InputError(f"with --scheduler, --out names a new folder of Parquet, not {out!r}.")
    distributed = import_extra("distributed", "dask", "--scheduler")
    frames = import_extra("dask.dataframe", "dask", "--scheduler")
    arrow = import_extra("pyarrow", "files", "--scheduler")
    try:
        source = file_path(path).absolute()
        # This also names a damaged file, which a worker's error would not.
        keys = ParquetTable(source, options).folder_keys
        schema = arrow.schema({name: values.type for name, values in keys.items()})
        parquet = import_extra("pyarrow.dataset", "files", "--scheduler").ParquetFileFormat
        settings = {
            "format": parquet(read_options=READ_SETTINGS),
            "partitioning": {"flavor": "hive", "schema": schema} if keys else None,
        }
        frame = frames.read_parquet(source, dataset=settings, index=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot read {path!r} as Parquet, which --scheduler needs: {error}"
        ) from error
    with connect(address):
        try:
            yield _ClusterTable(frame)
        except (OSError, arrow.ArrowException, CancelledError, distributed.KilledWorker) as error:
            raise InputError(
                f"the cluster could not finish ({error}). Check that its workers have enough "
                f"memory and can read {path!r}, and that all its files have the same columns."
            ) from error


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
