"""Missing codes and value labels, in files whose columns have types."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from tables.misread_inputs.samples import heard, people, saved, silently

import fastbalance as fb

LABELLED = ["dta", "sav"]
HEALTH = {1: "poor", 2: "fair", 3: "good", 4: "excellent"}


@pytest.mark.parametrize("kind", ["dta", "parquet", "sav", "xpt", "csv", "xlsx"])
@pytest.mark.parametrize("code", [-99.9, "-99.9", 999.99, -99, "-99.0", 1e20])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_missing_code_is_found_at_any_precision(kind, code, dtype):
    table = pd.DataFrame({"k": [1, 2, 3], "y": np.array([float(code), 1.5, -99.8], dtype)})
    found = fb.read_table(saved(table, kind), missing_values=[code])
    assert found.y.isna().tolist() == [True, False, False]


@pytest.mark.parametrize(
    "values",
    [
        [Decimal("-99.90"), Decimal("1.50")],
        pd.Categorical([-99.9, 1.5]),
        pd.array([-99.9, 1.5], "Float32"),
        ["-99.90", "1.5"],
        pd.Categorical(["-99.9", "low"]),
    ],
    ids=["decimal", "category", "nullable", "text", "text category"],
)
def test_a_missing_code_is_found_in_any_type(values):
    name = saved(pd.DataFrame({"y": values}), "parquet")
    assert fb.read_table(name, missing_values=[-99.9]).y.isna().tolist() == [True, False]


def test_a_missing_code_in_a_stata_float_leaves_the_effect_alone(cli):
    table = people().assign(y=lambda d: np.float32(d.x + d.treat))
    table.loc[table.index[table.treat == 1][:4], "y"] = np.nan
    command = "--treatment treat --covariates age --outcome y --missing drop --json"
    wanted = cli(f"match {saved(table, 'dta')} {command}").json["effect"]
    coded = saved(table.fillna(np.float32(-99.9)), "dta")
    assert cli(f"match {coded} {command} --missing-values -99.9").json["effect"] == wanted


@pytest.mark.parametrize("kind", ["dta", "parquet", "sav", "xpt", "csv", "xlsx"])
def test_the_usual_spellings_of_missing_hold_in_every_format(kind):
    table = pd.DataFrame({"k": range(7), "g": ["NA", "", "N/A", ".", "#N/A", "coma", "none"]})
    assert fb.read_table(saved(table, kind)).g.isna().tolist() == [True] * 5 + [False] * 2
    assert fb.read_table(saved(table, kind), text="g").g[0] == "NA"


@pytest.mark.parametrize("error", ["#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#SPILL!", "#WERT!"])
@pytest.mark.parametrize("others", [["1.5", "2"], ["low", "high"], ["2024-01-31", "2024-02-01"]])
def test_a_spreadsheets_error_values_are_missing(error, others):
    Path("a.csv").write_text("k,y\n" + "".join(f"1,{x}\n" for x in [error, *others]))
    assert fb.read_table("a.csv").y.isna().tolist() == [True, False, False]


@pytest.mark.parametrize("kind", LABELLED)
@pytest.mark.parametrize("code", [-9, "Refused"])
def test_a_labelled_value_is_missing_by_its_number_or_its_label(kind, code):
    name = saved(pd.DataFrame({"h": [1, -9, 4]}), kind, {"h": HEALTH | {-9: "Refused"}})
    assert fb.read_table(name, missing_values=[code]).h.dropna().tolist() == ["poor", "excellent"]


@pytest.mark.parametrize("kind", LABELLED)
def test_a_non_answer_among_measurements_is_named(kind):
    name = saved(pd.DataFrame({"age": [31, 99, 40]}), kind, {"age": {99: "Don't know"}})
    table, said = heard(fb.read_table, name)
    assert table.age.tolist() == [31, 99, 40]
    assert "Don't know" in said


@pytest.mark.parametrize("kind", LABELLED)
def test_labels_apply_column_by_column(kind):
    table = pd.DataFrame({"sex": [1, 2], "job": [1, 2], "age": [31, 90]})
    labels = {"sex": {1: "m", 2: "f"}, "job": {1: "other", 2: "other"}, "age": {90: "90 or more"}}
    found = fb.read_table(saved(table, kind, labels))
    assert found.to_dict("list") == {"sex": ["m", "f"], "job": [1, 2], "age": [31, 90]}


@pytest.mark.parametrize("kind", LABELLED)
@pytest.mark.parametrize(
    "use",
    [
        "match --covariates age --outcome health",
        "match --covariates age --caliper health=1 --mode subset",
        "match --covariates age,health",
        "robust --outcome health --exact sex --caliper age=3",
    ],
)
def test_a_labelled_number_serves_as_that_number(cli, kind, use):
    table = people().assign(health=lambda d: d.age % 4 + 1)
    plain, labelled = (
        cli(f"{use} {saved(table, kind, labels)} --treatment treat --json").json
        for labels in (None, {"health": HEALTH})
    )
    keys = plain.keys() & {"objective", "effect", "min", "max"}
    assert keys
    for key in keys:
        if isinstance(plain[key], dict):
            assert plain[key]["z"] == labelled[key]["z"]
        else:
            assert plain[key] == labelled[key]


@pytest.mark.parametrize("kind", LABELLED)
def test_a_labelled_number_stays_one_through_pandas(kind):
    table = people().assign(Health=lambda d: d.age % 4 + 1)
    name = saved(table, kind, {"Health": HEALTH})
    read = fb.read_table(name, columns=["treat", "age", "health"])
    effect = fb.match(read[read.age > 25], "treat", "age").estimate("health").effect
    assert effect == fb.match(table[table.age > 25], "treat", "age").estimate("Health").effect


def test_a_scale_as_a_covariate_is_announced_and_names_stay_levels():
    table = people().assign(health=lambda d: d.age % 4 + 1, race=lambda d: d.age % 3 + 1)
    labels = {"health": HEALTH, "race": {1: "black", 2: "hispanic", 3: "white"}}
    read = fb.read_table(saved(table, "dta", labels))
    assert "numbers behind its labels" in heard(fb.match, read, "treat", ["x", "health"])[1]
    as_text = table.assign(race=table.race.map(labels["race"]))
    found = silently(fb.match, read, "treat", ["x", "race"])
    assert found.objective == pytest.approx(fb.match(as_text, "treat", ["x", "race"]).objective)


@pytest.mark.parametrize("kind", LABELLED)
def test_yes_is_the_event_whatever_its_number(kind):
    table = people().assign(y=lambda d: (d.x > 0).astype(int))
    read = fb.read_table(saved(table.assign(y=2 - table.y), kind, {"y": {1: "Yes", 2: "No"}}))
    effects = [fb.match(x, "treat", "age").estimate("y").effect for x in (table, read)]
    assert effects[0] == effects[1] != 0


@pytest.mark.parametrize("kind", LABELLED)
@pytest.mark.parametrize("labels", [{0: "usual care", 1: "RHC"}, {0: "No RHC", 1: "RHC"}])
@pytest.mark.parametrize("treated", [None, 1, "1", "RHC"])
def test_a_labelled_treatment_goes_by_its_number_or_its_label(kind, labels, treated):
    read = fb.read_table(saved(people(), kind, {"treat": labels}))
    found, _ = heard(fb.match, read, "treat", "age", treated=treated)
    assert np.array_equal(found.treated, np.flatnonzero(people().treat))


def test_codes_that_only_count_off_names_are_not_taken_for_treatment_in_silence():
    table = people().assign(
        treat=lambda d: pd.Categorical.from_codes(d.treat, ["dose A", "dose B"])
    )
    assert "took 'dose B'" in heard(fb.match, fb.read_table(saved(table, "dta")), "treat", "x")[1]


@pytest.mark.parametrize("version", [114, 117, 118])
def test_each_version_of_stata_keeps_its_labels(version):
    table = pd.DataFrame({"k": [1, 2], "h": [1, 4]})
    table.to_stata("a.dta", write_index=False, value_labels={"h": HEALTH}, version=version)
    assert fb.read_table("a.dta").h.tolist() == ["poor", "excellent"]


def test_the_codes_that_spss_declares_are_missing():
    ranges = {"y": [{"lo": -9, "hi": -1}, 99]}
    pyreadstat.write_sav(pd.DataFrame({"y": [-3, 99, 5]}), "a.sav", missing_ranges=ranges)
    assert fb.read_table("a.sav").y.isna().tolist() == [True, True, False]


def test_the_extended_missing_values_of_stata_are_missing():
    table = pd.DataFrame({"y": pd.Series([1.5, "a", "z"], dtype=object)})
    pyreadstat.write_dta(table, "a.dta", missing_user_values={"y": ["a", "z"]})
    assert fb.read_table("a.dta").y.isna().tolist() == [False, True, True]


def test_a_matrix_in_an_r_table_spares_the_other_columns():
    # saveRDS(data.frame(a = 1:2, m = I(matrix(1:4, 2))), ascii = TRUE, compress = FALSE)
    stored = (
        "A 3 262658 197888 5 UTF-8 787 2 238 2 1 262153 14 compact_intseq 2 1 262153 4 base 2 "
        "13 1 13 254 14 3 2 1 1 254 781 4 1 2 3 4 1026 1 262153 3 dim 13 2 2 2 1026 1 262153 5 "
        "class 16 1 262153 4 AsIs 254 1026 1 262153 5 names 16 2 262153 1 a 262153 1 m 1026 "
        "1279 16 1 262153 10 data.frame 1026 1 262153 9 row.names 13 2 NA -2 254"
    )
    Path("a.rds").write_text(stored.replace(" ", "\n") + "\n")
    found, said = heard(fb.read_table, "a.rds")
    assert found.to_dict("list") == {"a": [1, 2]}
    assert "left out column 'm'" in said
