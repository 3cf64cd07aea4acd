import math
import pickle
import signal
import threading
import time
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from balance.selection.reference import check_selection, random_table

import fastbalance as fb
from fastbalance.solvers.mip import local_search

FIVE = ["occ10", "year", "educcat", "maritalcat", "wrkstat"]


def table_of(treated, controls):
    rows = pd.DataFrame([list(row) for row in (*treated, *controls)]).add_prefix("x")
    return rows.assign(treat=np.repeat([1, 0], [len(treated), len(controls)]))


@pytest.mark.parametrize(
    ("width", "ratio", "kept"), [(2, 1, 12_659), (2, 2, 8_626), (2, 3, 6_463), (5, 1, 11_792)]
)
def test_the_reference_answers_on_gss_wages(load, width, ratio, kept):
    table = load("gss_wages.csv.gz").dropna(subset=["occ10", "educcat", "maritalcat"])
    result = fb.select(
        table, "gender", FIVE[:width], treated="Male", ratio=ratio, missing="indicator"
    )
    assert (result.status, result.objective) == ("optimal", kept)
    table = table.assign(treat=table.gender == "Male").fillna({"wrkstat": "unknown"})
    check_selection(result, table, FIVE[:width], ratio, "subset")


@pytest.mark.parametrize(
    ("balance", "mode", "ratio", "objective"),
    [
        ("race", "near-fine", 1, 138),
        ("race", "subset", 1, 116),
        ("race", "subset", 2, 72),
        ("race", "subset", 3, 58),
        (["married", "nodegree"], "fine", 1, 0),
        (["race", "educ"], "subset", 1, 111),
        (["race", "educ"], "near-fine", 1, 148),
    ],
)
def test_the_reference_counts_on_lalonde(load, balance, mode, ratio, objective):
    result = fb.select(load("lalonde.csv"), "treat", balance, mode=mode, ratio=ratio)
    assert result.objective == objective


def test_infeasible_fine_balance_says_what_would_work(load):
    with pytest.raises(fb.InfeasibleError) as caught:
        fb.select(load("lalonde.csv"), "treat", "race", mode="fine")
    assert str(caught.value) == (
        "fine balance on 'race' needs 156 controls at level 'black', and there are 87.\n"
        'mode="near-fine" keeps all 185 treated with imbalance 138; '
        'mode="subset" keeps 116 with imbalance 0.'
    )


def test_margins_that_can_each_be_met_but_not_together():
    with pytest.raises(fb.InfeasibleError, match=r"'x0', 'x1' at once.\n.*imbalance 2\.$"):
        fb.select(table_of(["aa"], ["ab", "ba"]), "treat", ["x0", "x1"], mode="fine")


def test_too_few_controls():
    table = table_of("aab", "aaaabbb")
    with pytest.raises(fb.InfeasibleError, match=r"9 controls, and there are 7.\n.*ratio.* is 2"):
        fb.select(table, "treat", "x0", ratio=3, mode="near-fine")
    assert fb.select(table, "treat", "x0", ratio=3).objective == 2
    with pytest.raises(fb.InfeasibleError, match="with 7 controls"):
        fb.select(table, "treat", "x0", ratio=10**30)


def test_levels_on_one_side_only_and_unused_categories():
    table = table_of("abb", "bcc")
    table["x0"] = pd.Categorical(table.x0, ["z", "c", "b", "a"])
    assert fb.select(table, "treat", "x0").controls.tolist() == [3]
    assert fb.select(table, "treat", "x0", mode="near-fine").imbalance == 4


def test_constant_repeated_and_nested_columns_need_no_search():
    table = random_table(np.random.default_rng(0), 50, 120, [12])
    table = table.assign(same=table.x0, one=1, coarse=table.x0 // 4)
    columns = ["one", "x0", "same", "coarse", "x0"]
    for mode, times in (("subset", 1), ("near-fine", 2)):
        result = fb.select(table, "treat", columns[:3], ratio=2, mode=mode, backend="native")
        alone = fb.select(table, "treat", "x0", ratio=2, mode=mode)
        assert result.objective == times * alone.objective
        assert "formula" in fb.select(table, "treat", columns, ratio=2, mode=mode).method


def test_every_subset_of_a_cell_is_as_likely():
    table = {"treat": np.array([1, 1, 0, 0, 0, 0]), "x": np.zeros(6, int)}
    draws = Counter(tuple(fb.select(table, "treat", "x", seed=s).controls) for s in range(900))
    assert len(draws) == 6
    assert all(110 < count < 190 for count in draws.values())


def test_the_answer_depends_on_the_seed_and_not_on_threads():
    table = random_table(np.random.default_rng(0), 300, 700, [8, 7, 6])
    first, second, other = (
        fb.select(table, "treat", ["x0", "x1", "x2"], threads=threads, seed=seed).controls
        for threads, seed in ((1, 0), (4, 0), (1, 2**70))
    )
    assert np.array_equal(first, second)
    assert not np.array_equal(first, other)


def test_missing_values():
    table = table_of([["a"], [None], ["b"]], [[None], ["b"], ["a"]])
    with pytest.raises(fb.InputError, match=r"'x0' \(2 rows\)"):
        fb.select(table, "treat", "x0")
    with pytest.warns(fb.DataWarning, match="left out 2 of 6 rows"):
        dropped = fb.select(table, "treat", "x0", missing="drop")
    assert (dropped.treated.tolist(), dropped.controls.tolist()) == ([0, 2], [4, 5])
    assert fb.select(table, "treat", "x0", missing="indicator").objective == 3


def test_the_users_index_and_columns_are_kept():
    table = table_of("ab", "cba").assign(weights=9).set_axis(list("qqzya"))
    before = table.copy()
    result = pickle.loads(pickle.dumps(fb.select(table, "treat", "x0")))
    pd.testing.assert_frame_equal(result.matched_data()[table.columns], table.iloc[[0, 1, 3, 4]])
    pd.testing.assert_frame_equal(table, before)


def test_a_continuous_column_draws_a_warning():
    table = random_table(np.random.default_rng(0), 200, 300, [2000])
    with pytest.warns(fb.DataWarning, match="'x0' has 4.. values in 500 rows.*bin it"):
        fb.select(table, "treat", "x0")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"balance": "X00"}, "Did you mean 'x0'"),
        ({"balance": []}, "at least one"),
        ({"balance": "treat"}, "includes the treatment"),
        ({"by": "treat"}, "includes the treatment"),
        ({"mode": "nearfine"}, "Did you mean 'near-fine'"),
        ({"ratio": 1.5}, "whole number"),
        ({"executor": 4}, "concurrent.futures.Executor"),
        ({"on_infeasible": "skip"}, "by="),
        ({"backend": "native", "ratio": 2}, "integer program"),
        ({"backend": "lemon", "ratio": 2}, "integer program"),
    ],
)
def test_bad_arguments(options, message):
    table = table_of(["aa", "ab"], ["aa", "ba", "bb", "ab"])
    with pytest.raises(fb.InputError, match=message):
        fb.select(table, "treat", **{"balance": ["x0", "x1"], **options})


@pytest.mark.parametrize("backend", ["auto", "scip"])
@pytest.mark.parametrize("mode", ["subset", "near-fine"])
@pytest.mark.parametrize("width", [2, 3])
def test_with_no_time_the_bound_is_still_true(backend, mode, width):
    table = random_table(np.random.default_rng(1), 150, 200, [9, 8, 7][:width])
    columns = list(table.columns[1:])
    best = fb.select(table, "treat", columns, mode=mode).objective
    with pytest.warns(fb.NotProvedWarning):
        result = fb.select(table, "treat", columns, mode=mode, backend=backend, time_limit=0)
    check_selection(result, table, columns, 1, mode)
    assert result.status == "feasible"
    low, high = (result.objective, result.bound)[:: 1 if mode == "subset" else -1]
    assert low <= best <= high


def test_no_time_and_no_answer():
    table = table_of(["aa", "bb"], ["ab", "ba"])
    with pytest.raises(fb.TimeLimitError):
        fb.select(table, "treat", ["x0", "x1"], time_limit=0)


@pytest.mark.parametrize("seconds", [math.inf, pytest.param(1, marks=pytest.mark.timed)])
def test_ctrl_c_ends_an_endless_local_search_and_keeps_the_best_answer(monkeypatch, seconds):
    table = random_table(np.random.default_rng(0), 150, 400, [20] * 6)
    columns, round_to_cost, pressed = list(table.columns[1:]), local_search.round_to_cost, []

    def press():
        pressed.append(time.perf_counter())
        signal.raise_signal(signal.SIGINT)

    def endless(program, relaxed, cost, run, **_):
        threading.Timer(0.2, press).start()
        return round_to_cost(program, relaxed, cost - 1, run, patience=2**60, attempt=0)

    monkeypatch.setattr(local_search, "round_to_cost", endless)
    with pytest.raises(fb.Interrupted) as caught:
        fb.select(table, "treat", columns, mode="near-fine")
    assert time.perf_counter() - pressed[0] < seconds
    check_selection(caught.value.result, table, columns, 1, "near-fine")
    assert caught.value.result.bound < caught.value.result.objective
