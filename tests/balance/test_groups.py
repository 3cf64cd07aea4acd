import multiprocessing
import pickle
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from balance.selection.reference import random_table

import fastbalance as fb
from fastbalance.balance.groups import solve_groups, split_study
from fastbalance.runtime.run import Run
from fastbalance.tables.study import read_study


@pytest.fixture
def table():
    rows = random_table(np.random.default_rng(0), 300, 700, [7, 6, 3, 2])
    return rows.assign(site=np.array(["north", "east", "west"])[rows.x2])


@pytest.mark.parametrize("mode", ["subset", "near-fine", "refined"])
@pytest.mark.parametrize("by", [["site"], ["site", "x3"]])
def test_groups_are_separate_problems(table, mode, by):
    whole = fb.select(table, "treat", ["x0", "x1"], by=by, mode=mode)
    parts = [fb.select(part, "treat", ["x0", "x1"], mode=mode) for _, part in table.groupby(by)]
    assert whole.objective == sum(part.objective for part in parts)
    assert whole.imbalance == sum(part.imbalance for part in parts)
    surplus = whole.matched_data().assign(sign=lambda kept: 1 - 2 * kept.treat)
    by_level = (surplus.groupby([*by, name]).sign.sum() for name in ("x0", "x1"))
    assert sum(level.abs().sum() for level in by_level) == whole.imbalance


def test_an_infeasible_group_is_named_or_skipped(table):
    table = table[(table.site != "east") | (table.treat == 1)]
    with pytest.raises(fb.InfeasibleError, match=r"(?s)in the group site = 'east'.*\"skip\""):
        fb.select(table, "treat", "x0", by="site")
    with pytest.warns(fb.DataWarning, match="left out 1 of 3 groups"):
        result = fb.select(table, "treat", "x0", by="site", on_infeasible="skip")
    assert list(result.skipped) == ["east"]
    assert set(result.matched_data().site) == {"north", "west"}
    with pytest.raises(fb.InfeasibleError, match="No other group"):
        fb.select(table, "treat", "x0", by="site", on_infeasible="skip", mode="fine", ratio=9)


def test_a_group_without_treated_asks_for_nothing(table):
    table = table[(table.site != "east") | (table.treat == 0)]
    result = fb.select(table, "treat", "x3", by="site", mode="fine")
    assert (len(result.treated), result.skipped) == (table.treat.sum(), {})


@pytest.mark.parametrize("processes", [False, True])
def test_an_executor_gives_the_same_rows(table, processes):
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, spawn) if processes else ThreadPoolExecutor(3) as pool:
        spread = fb.select(table, "treat", ["x0", "x1"], by="site", executor=pool)
    assert np.array_equal(
        spread.controls, fb.select(table, "treat", ["x0", "x1"], by="site").controls
    )


def test_a_split_study_keeps_the_users_rows_and_not_the_table():
    table = pd.DataFrame({"treat": [1, 1, 0, 0, 1, 0], "g": [None, "b", "c", "a", "a", "b"]})
    with pytest.warns(fb.DataWarning):
        study = read_study(table, "treat", ["g"], missing="drop")
    groups = pickle.loads(pickle.dumps(split_study(study, ["g"])))
    rows = {label: group.study.rows(np.arange(2)).tolist() for label, group in groups.items()}
    assert rows == {"a": [3, 4], "b": [1, 5]}
    assert groups["a"].study.table.n_rows == 0


def test_a_hard_group_does_not_starve_the_others():
    def solve(problem, run):
        if run.should_stop():
            raise run.no_answer()
        while problem == "hard" and not run.should_stop():
            time.sleep(0.01)
        return float(problem == "hard")

    problems = {"first": "hard", "second": "easy", "third": "easy"}
    answers, _ = solve_groups(solve, problems, Run(time_limit=0.6), by=["g"], gap_of=float)
    assert answers == {"first": 1, "second": 0, "third": 0}
