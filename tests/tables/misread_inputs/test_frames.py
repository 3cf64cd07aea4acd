"""A dataframe passes through the checks that a file does."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from tables.misread_inputs.samples import PANEL, heard, panel, people, silently

import fastbalance as fb

LIBRARIES = {
    "pandas": lambda table: table,
    "polars": pl.from_pandas,
    "arrow": pa.Table.from_pandas,
    "dict": lambda table: table.to_dict("list"),
}
DATES = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(120) * 7 % 50, "D")


@pytest.fixture(params=LIBRARIES)
def given(request):
    return LIBRARIES[request.param]


@pytest.mark.parametrize("index", [["geo", "t"], ["t", "geo"], ["geo"], ["t"]], ids=str)
def test_a_panels_unit_and_time_may_be_in_the_index(index):
    table = panel(range(30))
    before = table[table.t < 25]
    found = fb.design_experiment(before.set_index(index), **PANEL, n_treated=2)
    wanted = fb.design_experiment(before, **PANEL, n_treated=2)
    assert found.treated == wanted.treated
    effect = heard(found.estimate, table.set_index(index), start=25)[0].effect
    assert effect == heard(wanted.estimate, table, start=25)[0].effect


def test_a_wide_panel_may_be_labelled_by_its_index():
    table = panel(pd.date_range("2024-01-01", periods=20))
    wanted = fb.design_experiment(table, **PANEL, n_treated=2).treated
    wide = table.pivot(index="geo", columns="t", values="y")
    for data, names in [(wide, {"unit": "geo"}), (wide.T, {"time": "t"}), (wide, {}), (wide.T, {})]:
        assert fb.design_experiment(data, **names, n_treated=2).treated == wanted


def test_a_key_may_be_in_the_index():
    found = fb.match(people().set_index("sex"), "treat", "age", exact="sex")
    assert np.array_equal(found.pairs, fb.match(people(), "treat", "age", exact="sex").pairs)
    assert found.matched_data().index.name == "sex"


@pytest.mark.parametrize(
    ("texts", "kind"), [(DATES.strftime("%Y-%m-%d"), "dates"), (DATES.day.astype(str), "numbers")]
)
def test_a_covariate_that_spells_amounts_is_named(given, texts, kind):
    table = people().assign(z=texts)
    assert f"'z' holds {kind} as text" in heard(fb.match, given(table), "treat", ["age", "z"])[1]
    assert "as text" not in heard(fb.match, table.astype({"z": "category"}), "treat", "z")[1]


def test_a_covariate_with_too_many_texts_for_levels_is_read_as_a_file_would_be(given):
    found, said = heard(fb.match, given(people().astype({"x": str})), "treat", ["age", "x"])
    assert found.objective == pytest.approx(fb.match(people(), "treat", ["age", "x"]).objective)
    assert "was read as numbers" in said


def test_text_is_read_where_only_numbers_can_serve(given):
    table = people().assign(day=DATES)
    texts = table.assign(day=DATES.strftime("%d %b %Y"), x=table.x.astype(str))
    rules = {"caliper": {"day": 10}, "mode": "subset"}
    found, wanted = (fb.match(x, "treat", "age", **rules) for x in (given(texts), table))
    assert np.array_equal(found.pairs, wanted.pairs)
    assert found.estimate("x").effect == pytest.approx(wanted.estimate("x").effect)


def test_a_panels_outcome_may_be_text(given):
    table = panel(range(20))
    found = fb.design_experiment(given(table.astype({"y": str})), **PANEL, n_treated=2)
    assert found.objective == fb.design_experiment(table, **PANEL, n_treated=2).objective


def test_a_stray_word_in_a_frame_names_its_row(given):
    table = people().astype({"x": str})
    table.loc[17, "x"] = "about 2"
    with pytest.raises(fb.InputError, match=r"row 17 .*'about 2'"):
        fb.match(given(table), "treat", "age", caliper={"x": 1})


@pytest.mark.parametrize("twin", ["M ", " M", "m", "M\xa0", "Ｍ"])
@pytest.mark.parametrize("role", ["exact", "balance", "by", "covariates"])
def test_levels_that_look_alike_are_named(given, twin, role):
    table = people()
    table.loc[:7, "sex"] = twin
    arguments = {"covariates": "age", role: "sex", "mode": "subset"}
    assert "'sex' has levels that" in heard(fb.match, given(table), "treat", **arguments)[1]


@pytest.mark.parametrize("twins", [(1, "1"), (1.0, "1"), (True, "True"), (b"a", "a")], ids=str)
def test_levels_that_differ_by_type_are_named(twins):
    table = people().assign(site=pd.Series([*twins, "other"] * 40, dtype=object), y=lambda d: d.x)
    assert "'site' has levels" in heard(fb.select, table, "treat", "site")[1]
    assert "'site' has levels" in heard(fb.robust_z_test, table, "treat", "y", exact="site")[1]


def test_units_that_look_alike_are_named(given):
    table = panel(range(20)).replace({"geo": {"g1": "g0 "}})
    assert "'geo' has levels" in heard(fb.design_experiment, given(table), **PANEL, n_treated=2)[1]


def test_tidy_levels_pass_in_silence(given):
    silently(fb.match, given(people()), "treat", ["age", "sex"], exact="sex")


@pytest.mark.parametrize(
    "words",
    [
        ("Control", "Treatment"),
        ("placebo", "treated"),
        ("unexposed", "exposed"),
        ("control", "case"),
    ],
)
def test_the_usual_words_tell_the_treated(words):
    table = people().assign(treat=lambda d: np.array(words)[d.treat])
    assert np.array_equal(fb.match(table, "treat", "age").treated, np.flatnonzero(people().treat))


@pytest.mark.parametrize(
    "width", [datetime.timedelta(weeks=1), pd.Timedelta(hours=168), np.timedelta64(7, "D")], ids=str
)
def test_a_caliper_may_be_a_duration(width):
    table = people().assign(day=DATES)
    found, wanted = (
        fb.match(table, "treat", "age", caliper={"day": x}, mode="subset") for x in (width, 7)
    )
    assert np.array_equal(found.pairs, wanted.pairs)
    with pytest.raises(fb.InputError, match="holds no dates"):
        fb.match(table, "treat", "x", caliper={"age": width})
