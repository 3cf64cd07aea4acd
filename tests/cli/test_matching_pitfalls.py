"""Inputs that break tools of this kind, through `select` and `match`."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

COVARIATES = "age,educ,race,nodegree,married,re74,re75"
MATCH = "match data.csv --treatment treat --json --out out.csv"
LALONDE = f"{MATCH} --covariates {COVARIATES}"
SELECT = "select data.csv --treatment treat --json --out out.csv"
OPTIMUM = pytest.approx(304.042249, rel=1e-6)


def matched_sets(printed):
    return {frozenset(ids) for _, ids in printed.table.groupby("subclass").id}


def study(treated, controls, **columns):
    treat = [1] * len(treated) + [0] * len(controls)
    return {"id": range(len(treat)), "treat": treat, "x": [*treated, *controls], **columns}


@pytest.mark.parametrize("scale", [1e-9, 1e12])
@pytest.mark.parametrize("save", [np.save, lambda _, x: sparse.save_npz("d", sparse.csr_array(x))])
def test_the_scale_of_distances_changes_no_pair(cli, scale, save):
    distances = np.random.default_rng(0).uniform(1, 2, (20, 40))
    command = f"{MATCH} --distance d.{'npy' if save is np.save else 'npz'}"
    save("d", distances)
    plain = cli(command, study(range(20), range(40)))
    expected = matched_sets(plain)
    save("d", distances * scale)
    scaled = cli(command)
    assert matched_sets(scaled) == expected
    assert scaled.json["objective"] == pytest.approx(plain.json["objective"] * scale, 1e-9, 0)


def test_a_column_s_unit_changes_no_pair(cli, lalonde):
    lalonde[["re74", "re75"]] += np.random.default_rng(0).uniform(0, 50, (614, 2))  # breaks ties
    expected = matched_sets(cli(LALONDE, lalonde))
    assert matched_sets(cli(LALONDE, lalonde.assign(re74=lalonde.re74 * 1e6))) == expected


def test_constant_and_repeated_columns_change_nothing(cli, lalonde):
    data = lalonde.assign(one=1, word="same", years=lalonde.age)
    assert cli(f"{LALONDE},one,word,years,age", data).json["objective"] == OPTIMUM


@pytest.mark.parametrize(
    ("data", "sets"),
    [
        (study([5], [1, 4, 9], g=list("abac")), [{0, 2}]),
        (study([5], [1], g=list("aa")), [{0, 1}]),
        (study([1, 5, 9], [6], g=list("aaba")), [{1, 3}]),
    ],
)
def test_one_covariate_one_treated_one_control_and_a_level_of_one(cli, data, sets):
    printed = cli(f"{MATCH} --covariates x --balance g --mode subset", data)
    assert matched_sets(printed) == set(map(frozenset, sets))
    assert cli(f"{SELECT} --balance g").json["n_treated"] == 1


@pytest.mark.parametrize("command", [LALONDE, f"{SELECT} --balance married --mode fine"])
def test_too_few_controls(cli, lalonde, command):
    error = cli(f"{command} --ratio 3", lalonde, 3).err
    assert all(part in error for part in ("555", "429", "largest ratio that keeps them all is 2"))
    assert "429" in cli(f"{command} --treated 0", code=3).err
    assert cli(f"{command} --treated 0 --mode subset").json["n_treated"] == 185


def test_a_caliper_that_leaves_treated_sharing_a_control(cli):
    command = f"{MATCH} --covariates x --caliper x=1"
    error = cli(command, study([50, 10, 10.5, 11], [10.4, 50, 90, 91]), 3).err
    assert all(part in error for part in ("3 treated units at data rows 2, 3, 4 must", "reach 1"))
    assert matched_sets(cli(f"{command} --mode subset")) == {frozenset({0, 5}), frozenset({2, 4})}


def test_an_exact_stratum_with_no_control(cli):
    command = f"{MATCH} --covariates x --exact site"
    assert "'east'" in cli(command, study([1, 2], [1, 3], site=["east", *["west"] * 3]), 3).err
    assert cli(f"{command} --mode subset").json["n_treated"] == 1


@pytest.mark.parametrize("command", [f"{MATCH} --covariates x", SELECT])
def test_levels_in_one_group_only_and_an_unused_category(cli, command):
    levels = pd.Categorical(list("atacc"), categories=list("uact"))
    pd.DataFrame(study([1, 2], [1, 2, 3], g=levels)).to_parquet("data.parquet")
    command = f"{command.replace('data.csv', 'data.parquet')} --balance g"
    assert cli(f"{command} --mode near-fine").json["imbalance"] == 2
    assert cli(f"{command} --mode subset").table.id.tolist() == [0, 2]
    assert "'t'" in cli(f"{command} --mode fine", code=3).err


@pytest.mark.parametrize("command", [f"{MATCH} --covariates", f"{SELECT} --balance"])
def test_missing_and_infinite_values(cli, lalonde, command):
    data = lalonde.astype({"married": float})
    data.loc[[0, 1, 300], "married"] = [np.nan, np.inf, np.nan]
    data["re78"] = np.nan
    error = cli(f"{command} married", data, 2).err
    assert "'married' (3 rows)" in error
    assert "--missing drop" in error
    assert cli(f"{command} married --missing drop").json["n_treated"] == 183
    assert cli(f"{command} married --missing indicator").json["n_treated"] >= 184


def test_a_repeated_text_index_and_columns_named_like_ours(cli, lalonde):
    data = lalonde.sample(frac=1, random_state=0).assign(weights=7, subclass="mine")
    data.index = np.resize(["b", "a"], len(data))
    printed = cli(LALONDE, data.to_csv().encode())
    kept, expected = printed.table, data[data.id.isin(printed.table.id)]
    assert printed.json["objective"] == OPTIMUM
    assert kept.row_name.tolist() == expected.index.tolist()
    pd.testing.assert_frame_equal(kept[data.columns], expected.reset_index(drop=True))
    assert (kept.groupby("subclass_1").treat.sum() == kept.weights_1.max()).all()


def test_many_identical_rows_and_more_than_two_to_the_31_pairs(cli):
    data = study(np.arange(47_000) % 7, np.arange(47_100) % 7 + 0.5)
    command = f"{MATCH} --covariates x --distance euclidean"
    first = cli(command, data)
    rows = first.table
    assert (first.json["status"], first.json["objective"]) == ("optimal", 23_500)
    pd.testing.assert_frame_equal(cli(f"{command} --threads 1").table, rows)


def test_a_score_that_separates_the_groups(cli):
    printed = cli(f"{MATCH} --covariates x --distance propensity", study([7, 8, 9], [1, 2, 3, 4]))
    assert "separate" in printed.err


@pytest.mark.parametrize("command", [f"{MATCH} --covariates age", SELECT])
def test_a_continuous_column_as_balance(cli, lalonde, command):
    assert " bin" in cli(f"{command} --balance re78 --mode near-fine", lalonde).err.lower()
    assert " bin" in cli(f"{command} --balance id --mode fine", code=3).err.lower()


def test_a_text_identifier_as_a_covariate(cli, lalonde):
    assert "Leave it out" in cli(f"{LALONDE},id", lalonde, 2).err


@pytest.mark.parametrize(
    ("flags", "meant"),
    [
        ("--exact marreid", "married"),
        ("--caliper aeg=2", "age"),
        ("--mode nearfine", "near-fine"),
        ("--distance mahalonobis", "mahalanobis"),
        ("--outcome re_788", "re78"),
    ],
)
def test_a_misspelt_name(cli, lalonde, flags, meant):
    assert f"Did you mean {meant!r}?" in cli(f"{LALONDE} {flags}", lalonde, 2).err
