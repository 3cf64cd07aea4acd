import itertools
import math
import pickle
import signal
import time
import uuid

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from balance.distributed.samples import check_same_sample, partitioned, people

import fastbalance as fb
from fastbalance.balance.distributed import partitions, results

pytestmark = pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")


@pytest.mark.parametrize(
    "options",
    [
        {"balance": "grade", "ratio": 3},
        {"balance": ["site", "grade"], "seed": 5},
        {"balance": ["band", "kind"], "missing": "drop", "mode": "near-fine", "ratio": 2},
        {"balance": ["band", "kind", "grade"], "missing": "indicator", "treated": "No"},
        {"balance": ["kind", "grade"], "by": "site", "mode": "refined"},
        {"balance": "grade", "by": ["site", "kind"], "mode": "fine", "on_infeasible": "skip"},
    ],
)
def test_the_same_rows_as_on_one_machine(options):
    table = people()
    check_same_sample(
        *(fb.select(data, "treat", **options) for data in (partitioned(table), table))
    )


def test_parquet_files_with_their_own_categories_and_columns_left_unread(tmp_path):
    table = people().reset_index(drop=True)
    for site, rows in table.groupby("site"):
        rows.astype({"site": "category"}).to_parquet(tmp_path / f"{site}.parquet")
    frame = dd.read_parquet(tmp_path)
    on_dask, whole = (fb.select(x, "treat", ["site", "grade"]) for x in (frame, frame.compute()))
    check_same_sample(on_dask, whole)
    assert on_dask.matched_data().npartitions == 4


def test_missing_values_are_counted_in_rows():
    table = people()
    count = table.band.isna().sum()
    with pytest.raises(fb.InputError, match=rf"'band' \({count} rows\)"):
        fb.select(partitioned(table), "treat", "band")
    with pytest.warns(fb.DataWarning, match=f"left out {count} of 1,200 rows"):
        fb.select(partitioned(table), "treat", "band", missing="drop")


def test_bad_input_has_the_usual_errors(monkeypatch):
    frame = partitioned(people())
    for data, treatment, balance, message in [
        (frame, "treat", "grades", "Did you mean 'grade'"),
        (frame, "site", "grade", "must have two values, and has 4"),
        (frame, frame.treat, "grade", "name of one column"),
        (frame[frame.grade > 9], "treat", "grade", "no rows"),
    ]:
        with pytest.raises(fb.InputError, match=message):
            fb.select(data, treatment, balance)
    monkeypatch.setattr(partitions, "MOST_GATHERED_ROWS", 1000)
    with pytest.raises(fb.InputError, match="distinct rows.*Bin any continuous"):
        fb.select(frame, "treat", "age")


def test_rows_that_move_between_passes_are_refused():
    table, seeds = people(), itertools.count()
    frame = dd.from_map(lambda _: table.sample(frac=1, random_state=next(seeds)), [0], meta=table)
    with pytest.raises(fb.InputError, match=r"another order.*persist\(\)"):
        fb.select(frame, "treat", "grade")
    assert fb.select(frame.persist(), "treat", "grade").objective == (table.treat == "Yes").sum()


def test_the_result_is_frozen_pickles_and_reports(tmp_path):
    table = people().reset_index(drop=True)
    frame = dd.from_pandas(table, npartitions=3)
    result = fb.select(frame, "treat", "grade")
    frame["grade"] = 0
    copy = pickle.loads(pickle.dumps(result))
    check_same_sample(copy, fb.select(table, "treat", "grade"))
    assert isinstance(copy, fb.Selection)
    assert str(copy).startswith("Selection\n")
    assert not copy.controls.flags.writeable
    assert copy.matched_data().divisions == frame.divisions
    with pytest.raises(AttributeError):
        copy.treated = None
    copy.report(tmp_path / "report.html")
    assert "grade=-3" in (tmp_path / "report.html").read_text()


def test_a_column_of_many_values_is_summarised(monkeypatch):
    monkeypatch.setattr(results, "_MOST_EXACT_VALUES", 4000)
    monkeypatch.setattr(results, "_BINS", 200)
    table = people(30_000)
    table["pay"] = table.pay.where(table.grade > 0, 0.0).where(table.band.notna())
    both = [fb.select(data, "treat", "grade") for data in (partitioned(table), table)]
    on_dask, whole = (result.balance_table(covariates=["age", "pay"]) for result in both)
    assert len(both[0]._tally_each(["age"])[0].levels) <= 4000
    gaps = ["ecdf_max_before", "ecdf_max_after"]
    pd.testing.assert_frame_equal(on_dask.drop(columns=gaps), whole.drop(columns=gaps), rtol=1e-9)
    assert np.abs(on_dask[gaps] - whole[gaps]).max(axis=None) < 1 / 200


def with_a_pause(table, calls, paused_call, action):
    def read(_):
        calls.append(None)
        if len(calls) == paused_call:
            action()
            time.sleep(2)
        return table

    # Dask reuses a live frame that was built from equal arguments, with its count of calls.
    return dd.from_map(read, [uuid.uuid4().hex], meta=table)


@pytest.mark.parametrize("seconds", [math.inf, pytest.param(1.2, marks=pytest.mark.timed)])
def test_time_runs_out_while_counting(seconds):
    start = time.perf_counter()
    with pytest.raises(fb.TimeLimitError):
        fb.select(with_a_pause(people(), [], 1, int), "treat", "grade", time_limit=0.2)
    assert time.perf_counter() - start < seconds


@pytest.mark.parametrize("seconds", [math.inf, pytest.param(1.5, marks=pytest.mark.timed)])
def test_ctrl_c_while_drawing_keeps_the_answer(seconds):
    table = people()
    frame = with_a_pause(table, [], 2, lambda: signal.raise_signal(signal.SIGINT))
    start = time.perf_counter()
    with pytest.raises(fb.Interrupted) as caught:
        fb.select(frame, "treat", "grade")
    assert time.perf_counter() - start < seconds
    check_same_sample(caught.value.result, fb.select(table, "treat", "grade"))
