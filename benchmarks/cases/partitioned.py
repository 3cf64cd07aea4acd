"""`select` on Parquet files through a Dask cluster of two worker processes."""

import logging
import tempfile
import time
from functools import cache, partial
from pathlib import Path
from typing import Any

import fastbalance as fb
from benchmarks.case import Case, Outcome, outcome_of
from benchmarks.measure import peak_mb
from benchmarks.samples import uneven_levels

ROWS_IN_A_FILE = 2_500_000


@cache
def start_cluster() -> Any:
    """The workers end when this process does."""
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        memory_limit="2GB",
        silence_logs=logging.ERROR,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    return Client(cluster)


def write_file(folder: Path, n_rows: int, part: int) -> None:
    import pandas as pd

    pd.DataFrame(uneven_levels(n_rows, 1000, part)).to_parquet(folder / f"{part}.parquet")


def parquet_files(n_rows: int, quick: bool) -> Path:
    client = start_cluster()
    folder = Path(tempfile.mkdtemp())  # the runner removes it
    size, count = (100_000, 4) if quick else (ROWS_IN_A_FILE, n_rows // ROWS_IN_A_FILE)
    client.gather(client.map(partial(write_file, folder, size), range(count)))
    return folder


def select_from_files(folder: Path) -> Outcome:
    """The time includes drawing the rows. The client's memory includes the scheduler's."""
    import dask.dataframe as dd

    client = start_cluster()
    before = sum(client.run(time.process_time).values())
    result = fb.select(dd.read_parquet(folder), "treat", ["a", "b"])
    return outcome_of(
        result,
        worker_peak_mb=max(client.run(peak_mb).values()),
        worker_cpu_seconds=round(sum(client.run(time.process_time).values()) - before, 1),
    )


CASES = [
    Case(
        name=f"select-dask-{millions}-million",
        work=f"select on Dask, {millions} million rows in Parquet, two columns of 1,000 levels",
        target="each worker and the client under 2 GB; time linear from 10 to 100 million rows",
        make=partial(parquet_files, millions * 1_000_000),
        ours=select_from_files,
        limit=300,
    )
    for millions in (10, 100)
]
