import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from balance.distributed.samples import check_same_match, partitioned, people

import fastbalance as fb


@pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"covariates": ["age", "pay", "kind"], "by": "site", "ratio": 2},
        {"covariates": ["age", "band"], "by": ["kind", "site"], "missing": "drop"},
        {"covariates": ["site", "band"], "by": "grade", "missing": "indicator", "seed": 3},
        {"covariates": ["age", "pay"], "by": "kind", "balance": "grade", "mode": "subset"},
        {
            "covariates": ["age", "pay"],
            "by": ["site", "kind"],
            "distance": "logit",
            "caliper": {"age": 6},
            "on_infeasible": "skip",
        },
    ],
)
def test_the_same_pairs_as_on_one_machine(options):
    table = people()
    check_same_match(*(fb.match(data, "treat", **options) for data in (partitioned(table), table)))


def test_an_infeasible_group_is_named_or_skipped(tmp_path):
    table = people()
    table.loc[table.site == "north", "treat"] = "Yes"
    table.loc[table.site == "south", "treat"] = "No"
    arguments = (partitioned(table), "treat", "age")
    with pytest.raises(fb.InfeasibleError, match="in the group site = 'north'"):
        fb.match(*arguments, by="site")
    with pytest.warns(fb.DataWarning, match="left out 1 of 3 groups"):
        result = fb.match(*arguments, by="site", on_infeasible="skip", distance="propensity")
    assert list(result.skipped) == ["north"]
    assert set(result.matched_data().site.compute()) == {"east", "west"}
    result.report(tmp_path / "report.html")
    assert "north" in (tmp_path / "report.html").read_text()


def test_what_cannot_be_spread_is_refused():
    frame = partitioned(people())
    with pytest.raises(fb.InputError, match=r"by=, or call data.compute\(\)"):
        fb.match(frame, "treat", "age")
    with pytest.raises(fb.InputError, match="distance matrix"):
        fb.match(frame, "treat", distance=np.zeros((2, 2)), by="site")
    with pytest.raises(fb.InputError, match=rf"'band' \({people().band.isna().sum()} rows\)"):
        fb.match(frame, "treat", "band", by="site")


def test_a_result_pickles_and_skips_missing_outcomes():
    table = people().reset_index(drop=True)
    frame = dd.from_pandas(table, npartitions=3)
    on_dask, whole = (fb.match(data, "treat", "age", by="kind") for data in (frame, table))
    with pytest.warns(fb.DataWarning, match="left out"):
        effects = [
            result.estimate("band", missing="drop")
            for result in (pickle.loads(pickle.dumps(on_dask)), whole)
        ]
    assert effects[0] == effects[1]
    pd.testing.assert_index_equal(on_dask.matched_data().columns, whole.matched_data().columns)
