"""A real cluster: a scheduler and worker processes, on this machine's loopback address."""

import logging
import math
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import dask
import dask.dataframe as dd
import pandas as pd
import pytest
from balance.distributed.samples import check_same_match, check_same_sample, people
from distributed import Client, LocalCluster

import fastbalance as fb

SELECT = {"treatment": "treat", "balance": ["site", "grade"]}
MATCH = {"treatment": "treat", "covariates": ["age", "pay"], "by": ["site", "kind"]}


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        dask.config.set(
            {
                "distributed.worker.profile.enabled": False,
                "distributed.deploy.lost-worker-timeout": "1h",
            }
        ),
        LocalCluster(
            n_workers=3,  # two tests each end one, and Dask does not always replace it
            threads_per_worker=1,
            processes=True,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **settings,
        ) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, table = tmp_path_factory.mktemp("parquet"), people(4000).reset_index(drop=True)
    for part in range(8):
        table.iloc[500 * part : 500 * (part + 1)].to_parquet(folder / f"{part}.parquet")
    return sorted(folder.iterdir())


def whole_table(files):
    return pd.concat(map(pd.read_parquet, files))


def stalling(files, marker, on_read):
    """A table whose sixth file stalls on one of its reads, after writing down the reader's pid."""

    def read(path):
        if path == files[5]:
            with open(marker.with_suffix(".reads"), "a") as reads:
                reads.write(".")
                stalls = reads.tell() == on_read
            if stalls:
                marker.with_suffix(".new").write_text(str(os.getpid()))
                marker.with_suffix(".new").rename(marker)
                while marker.exists():
                    time.sleep(0.02)
        return pd.read_parquet(path)

    return dd.from_map(read, files, meta=pd.read_parquet(files[0]))


def test_select_and_match_from_parquet(client, files):
    frame, table = dd.read_parquet(files), whole_table(files)
    check_same_sample(fb.select(frame, **SELECT), fb.select(table, **SELECT))
    check_same_match(fb.match(frame, **MATCH), fb.match(table, **MATCH))
    with ThreadPoolExecutor() as pool, pytest.raises(fb.InputError, match="Leave out executor"):
        fb.match(frame, **MATCH, executor=pool)


def test_a_clients_executor_spreads_groups_and_brings_back_their_warnings(client, files):
    table = whole_table(files)
    table["tell"] = (table.site == "west") * (table.treat == "Yes") + table.age / 1000
    match = partial(fb.match, table, "treat", "tell", by="site", distance="logit")
    found = []
    for executor in (client.get_executor(), client, None):
        with pytest.warns(fb.DataWarning, match="in the group site = 'west': .*separate"):
            found.append(match(executor=executor).pairs.tolist())
    assert found[0] == found[1] == found[2]
    with pytest.raises(fb.InputError, match="must be a concurrent.futures.Executor"):
        match(executor=2)


@pytest.mark.parametrize("seconds", [math.inf, pytest.param(2, marks=pytest.mark.timed)])
def test_the_time_limit_cancels_the_clusters_work(client, files, tmp_path, seconds):
    start = time.perf_counter()
    try:
        with pytest.raises(fb.TimeLimitError):
            fb.select(stalling(files, tmp_path / "pid", 1), **SELECT, time_limit=1)
        assert time.perf_counter() - start < seconds
    finally:
        (tmp_path / "pid.reads").write_text("..")
        time.sleep(0.1)
        (tmp_path / "pid").unlink(missing_ok=True)


@pytest.mark.parametrize(
    ("solve", "check"),
    [
        (partial(fb.select, **SELECT), check_same_sample),
        (partial(fb.match, **MATCH), check_same_match),
    ],
    ids=["select", "match"],
)
def test_a_worker_that_is_ended_mid_run_loses_nothing(client, files, tmp_path, solve, check):
    marker = tmp_path / "pid"
    client.wait_for_workers(2, timeout=60)
    own_workers = client.run(os.getpid).values()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solve, stalling(files, marker, on_read=2))
        while not (marker.exists() or running.done()):
            time.sleep(0.02)
        try:
            pid = int(marker.read_text())
            assert pid in own_workers
            assert not running.done()
            os.kill(pid, signal.SIGKILL)
        finally:
            marker.unlink(missing_ok=True)
        check(running.result(timeout=120), solve(whole_table(files)))
