import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from balance.analysis.samples import LALONDE, random_matching
from scipy.stats import ks_2samp

import fastbalance as fb


def table_of(matching, **arguments):
    return matching.balance_table(**arguments).set_index("covariate")


def test_smds_before_are_those_matchit_publishes(load):
    smd = table_of(random_matching(load("lalonde.csv"), LALONDE))["smd_before"]
    published = {"age": -0.3094, "educ": 0.0550, "married": -0.8263, "nodegree": 0.2450}
    published |= {"re74": -0.7211, "re75": -0.2903, "race=black": 1.7615}
    assert smd[list(published)].to_dict() == pytest.approx(published, abs=5e-5)


@pytest.mark.parametrize("name", ["age", "re74"])
def test_statistics_after_agree_with_direct_ones(load, name):
    data = load("lalonde.csv")
    matching = random_matching(data, LALONDE, ratio=2, keep=90)
    treated, controls = data[name].iloc[matching.treated], data[name].iloc[matching.controls]
    expected = {
        "smd_after": (treated.mean() - controls.mean()) / data[name][data.treat == 1].std(),
        "mean_treated_after": treated.mean(),
        "mean_control_after": controls.mean(),
        "variance_ratio_after": treated.var() / controls.var(),
        "ecdf_max_after": ks_2samp(treated, controls).statistic,
    }
    assert table_of(matching).loc[name, list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e12, 1e200])
def test_smd_does_not_depend_on_the_unit(load, scale):
    data = load("lalonde.csv").assign(scaled=lambda frame: frame.age * scale)
    smd = table_of(random_matching(data, ["age", "scaled"]))["smd_after"]
    assert smd["scaled"] == pytest.approx(smd["age"])


def test_columns_that_do_not_vary_among_the_treated():
    data = {
        "treat": [1, 1, 0, 0, 0, 0],
        "constant": [0.1] * 6,
        "site": ["a", "a", "a", "a", "b", "b"],
        "split": [3, 3, 2, 2, 2, 2],
    }
    smd = table_of(random_matching(data, ["constant", "site", "split"]))["smd_before"]
    assert smd["constant"] == 0
    assert smd["site=b"] == pytest.approx(-0.5 / np.sqrt(0.25 * 4 / 6))
    assert smd["split"] == np.inf


UNVARIED = pd.DataFrame(
    {
        "treat": [1, 1, 1, 0, 0, 0, 0, 0, 0, 0],
        "dose": [2, 2, 2, 1, 4, 3, 7, 2, 5, 0.5],
        "tenth": [0.1, 0.1, 0.1, 0.3, 0.2, 0.1, 0.7, 0, 0.4, 0.9],
        "summed": [0.1, 0.3 - 0.2, 0.1, 0.3, 0.2, 0.1, 0.7, 0, 0.4, 0.9],
        "none": [0, 0, 0, 1, 0, 0, 1, 1, 0, 0],
        "all": [1, 1, 1, 1, 0, 0, 1, 1, 0, 1],
        "two": [2, 2, 2, 5, 2, 2, 5, 5, 2, 2],
        "site": list("abacabcabb"),
        "age": [30, 40, 50, 31, 42, 53, 60, 22, 70, 65],
    }
)
# From MatchIt 4.5.1's summary: before, after matching on age, and before with one treated unit.
MATCHIT_SMDS = {
    "dose": (-0.644692171633027, -0.353948643249505, -0.568565052777053),
    "tenth": (-1.02243180475120, -0.376685401750442, -0.901700095964874),
    "summed": (-1.02243180475120, -0.376685401750442, -0.901700095964874),
    "none": (-1.03509833901353, -0.805076485899413, -0.925820099772551),
    "all": (1.03509833901353, 1.61015297179883, 0.925820099772551),
    "two": (-0.981980506061966, -0.763762615825973, -0.866025403784438),
    "site=c": (-0.755928946018455, -0.881917103688197, -0.676123403782813),
}


@pytest.mark.parametrize("name", MATCHIT_SMDS)
def test_the_divisor_is_matchits_where_the_treated_do_not_vary(name):
    others = list(UNVARIED)[1:-1]
    three, one = (
        table_of(fb.match(data, "treat", "age"), covariates=others).loc[name]
        for data in (UNVARIED, UNVARIED[2:])
    )
    found = (three.smd_before, three.smd_after, one.smd_before)
    assert found == pytest.approx(MATCHIT_SMDS[name], rel=1e-12)


def test_a_constant_with_rounding_noise_is_balanced():
    data = {"treat": [1, 1, 0, 0, 0], "x": [0.3, 0.3, 0.1 + 0.2, 0.3, 0.1 + 0.2]}
    assert table_of(random_matching(data, ["x"])).smd_before["x"] == 0


def test_dropped_rows_are_in_neither_stage(load):
    data = load("lalonde_mis.csv")
    with pytest.warns(fb.DataWarning):
        matching = random_matching(data, ["married", "re74"], missing="drop", keep=50)
    complete = data.dropna(subset=["married", "re74"])
    row = table_of(matching, covariates="age").loc["age"]
    assert row.mean_control_before == pytest.approx(complete.age[complete.treat == 0].mean())
    assert row.mean_control_after == pytest.approx(data.age.iloc[matching.controls].mean())
    assert f"{len(data) - len(complete)} rows with missing values" in str(matching)


def test_missing_values_get_a_row_of_their_own(load):
    data = load("lalonde_mis.csv")
    table = table_of(random_matching(data, ["re74"], missing="indicator"))
    controls = data.re74[data.treat == 0]
    assert table.mean_control_before.to_dict() == pytest.approx(
        {"re74": controls.mean(), "re74=(missing)": controls.isna().mean()}
    )


def test_numeric_codes_that_are_only_balanced_are_shown_by_level():
    data = {"treat": [1, 1, 0, 0, 0], "code": [1.0, 2.0, 1.0, 2.0, 7.0], "x": [0, 1, 2, 3, 4]}
    table = table_of(random_matching(data, ["x"], balance=("code",)))
    assert list(table.index) == ["x", "code", "code=1", "code=2", "code=7"]


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_table_comes_back_in_the_kind_that_came_in(kind):
    data = kind({"treat": [1, 1, 0, 0], "x": [1.0, 3.0, 0.0, 2.0], "g": ["a", "b", "a", "b"]})
    table = random_matching(data, ["x", "g"]).balance_table()
    assert type(table) is type(data)
    assert np.asarray(table["smd_before"]) == pytest.approx([0.5**0.5, 0, 0])


def test_summary_counts_what_was_kept_and_skipped(load):
    matching = random_matching(
        load("lalonde.csv"), LALONDE, keep=100, balance=("race",), skipped={"<west>": "too few"}
    )
    text = str(pickle.loads(pickle.dumps(matching)))
    for part in ("100 of 185 kept", "100 of 429 kept", "group: '<west>'", "0 on 'race'", "proved"):
        assert part in text
    assert "&lt;west&gt;" in matching._repr_html_()
