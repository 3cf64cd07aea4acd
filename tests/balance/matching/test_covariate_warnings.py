"""Covariates that a distance loses, and levels that a fitted score sets apart."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import fastbalance as fb
from fastbalance.cli import main

DISTANCES = (
    "mahalanobis",
    "robust_mahalanobis",
    "scaled_euclidean",
    "euclidean",
    "propensity",
    "logit",
)
CALIPER = {"distance": "logit", "caliper_sd": {"logit": 0.2}}


def people(n=600):
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=(2, n))
    columns = {"age": rng.integers(20, 70, n) * 1.0, "x": x, "z": z}
    treat = (rng.random(n) < 1 / (1 + np.exp(1.5 - x / 2))).astype(int)
    return pd.DataFrame(columns).assign(sex=rng.choice(["f", "m"], n), treat=treat)


def notes_of(data, covariates=("age", "x", "sex", "extra"), treatment="treat", **how):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        fb.match(data, treatment, covariates, **{"mode": "subset", "missing": "indicator"} | how)
    assert all(note.category is fb.DataWarning for note in seen)
    return [str(note.message) for note in seen]


RECORDS = {
    "exactly": lambda d: 3.0 * d.treat,
    "under the cut-off": lambda d: 3 * d.treat + 1e-6 * d.z,
    "with noise": lambda d: 3 * d.treat + 0.4 * d.z,
    "but for a few rows": lambda d: d.treat ^ (d.z > 2.4),
    "as a dose": lambda d: d.treat * np.exp(d.z),
    "as levels": lambda d: np.array(list("abcd"))[2 * d.treat + (d.z > 0)],
    "as missing values": lambda d: d.z.where(d.treat == 1),
    "as missing text": lambda d: d.sex.where(d.treat == 1),
}


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("how", RECORDS)
def test_a_covariate_that_records_the_treatment(how, distance):
    notes = notes_of(people().assign(extra=RECORDS[how]), distance=distance)
    assert notes[0].startswith("covariate 'extra' records the treatment")
    assert not any(f"'{name}'" in note for note in notes for name in ("age", "x", "sex"))


@pytest.mark.parametrize("shift", [2, 1e-4])
@pytest.mark.parametrize("n", [600, 12_000])
def test_only_the_columns_of_a_combination_are_named(shift, n):
    (note,) = notes_of(people(n).assign(extra=lambda d: d.x + shift * d.treat))
    assert [name in note for name in ("'extra'", "'x'", "'age'", "'sex'")] == [1, 1, 0, 0]


def test_a_threshold_on_two_columns_is_traced_from_the_score():
    data = people().assign(treat=lambda d: d.x + d.z > 1)
    (note,) = notes_of(data, ["age", "x", "z"], distance="logit")
    assert "separates the groups perfectly" in note
    assert [name in note for name in ("'x'", "'z'", "'age'")] == [1, 1, 0]


def test_a_record_within_one_group_names_the_group():
    data = people().assign(extra=lambda d: np.where(d.sex == "m", d.treat, d.z))
    (note,) = notes_of(data, ["age", "extra"], by="sex")
    assert note.startswith("in the group sex = 'm': covariate 'extra' records")


HARMLESS = {
    "constant": lambda d: 0.1,
    "repeated": lambda d: d.age,
    "collinear": lambda d: 2 * d.age - d.x,
    "collinear but for rounding": lambda d: (d.age / 7 + d.x).round(4),
    "a dummy of a factor": lambda d: d.sex == "f",
    "a rare flag": lambda d: d.z > 1.8,
    "a flag with rounding noise": lambda d: np.where(d.z > 0, 0.3, 0.1 + 0.2) * (d.z > -1),
    "skewed costs": lambda d: np.exp(8 + 2 * d.z) * (d.age > 55),
    "tiny": lambda d: 1e-200 * d.z,
    "partly missing": lambda d: d.z.where(d.age > 30),
}


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("how", HARMLESS)
def test_columns_that_lose_nothing_are_silent(how, distance):
    data = people().assign(extra=HARMLESS[how])
    assert notes_of(data, distance=distance, caliper_sd={"logit": 0.2}) == []


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("n_coded", [1, 60, 400])
def test_an_outlier_is_named_where_the_distance_scales_by_it(distance, n_coded):
    data = people()
    data.loc[600 - n_coded :, ["age", "x"]] = 9_999_999
    data.loc[:20, "age"] = np.nan
    notes = notes_of(data, ["age", "x", "z"], distance=distance)
    named = [] if distance in ("euclidean", "robust_mahalanobis") else ["'age'", "'x'"]
    assert [note.split()[1] for note in notes] == named
    assert all(f"9999999 at row {600 - n_coded} " in note for note in notes)


def test_an_outlier_outside_the_sample_of_a_large_study():
    data = people(30_000).assign(extra=lambda d: (d.z > 0) * 1)
    data.loc[12_345, "extra"] = 9_999_999
    (note,) = notes_of(data)
    assert note.startswith("covariate 'extra' has 1 value far from the rest")


LEVELS = {
    "'extra' differs from 0": lambda d, rare: rare * 1,
    "'extra' differs from 1": lambda d, rare: 1 + rare * d.age,
    "'extra' is 'odd'": lambda d, rare: np.where(rare, "odd", np.where(d.z > 0, "a", "b")),
    "'extra' is missing": lambda d, rare: d.z.mask(rare),
}


def with_rare_level(text, group, n=600):
    data = people(n)
    rare = data.index.isin(data.index[data.treat == group][:12])
    return data.assign(extra=LEVELS[text](data, rare)), rare


@pytest.mark.parametrize(("group", "noun"), [(0, "controls"), (1, "treated units")])
@pytest.mark.parametrize("text", LEVELS)
def test_a_level_of_one_group_that_stretches_the_caliper(text, group, noun):
    data, rare = with_rare_level(text, group)
    (note,) = notes_of(data, caliper_sd={"logit": 0.2})
    assert note.startswith(f"{text} only in 12 {noun}. ")
    assert "stretches the SD of 'logit'" in note
    assert notes_of(data[~rare], **CALIPER) == []


@pytest.mark.parametrize("distance", ["logit", "propensity"])
def test_with_no_caliper_only_rows_that_must_be_matched_matter(distance):
    controls, treated = (with_rare_level("'extra' is 'odd'", group)[0] for group in (0, 1))
    assert notes_of(controls, distance=distance) == []
    assert "which partners suit them" in notes_of(treated, distance=distance)[0]
    assert "'extra'" in notes_of(controls, distance=distance, ratio=5)[0]


def test_a_caliper_on_the_score_itself_is_stretched_too():
    data, _ = with_rare_level("'extra' is 'odd'", 1)
    (note,) = notes_of(data, caliper_sd={"propensity": 0.2})
    assert "stretches the SD of 'propensity'" in note


def test_a_rare_level_that_has_no_dummy_of_its_own():
    data, _ = with_rare_level("'extra' is 'odd'", 0)
    data = data.assign(a=data.extra == "a", b=data.extra == "b")
    (note,) = notes_of(data, ["x", "a", "b"], **CALIPER)
    assert note.startswith("12 rows have values of")
    assert [name in note for name in ("'a'", "'b'", "'x'")] == [1, 1, 0]


def test_the_command_line_speaks_in_flags(tmp_path):
    with_rare_level("'extra' is 'odd'", 0)[0].to_csv(tmp_path / "in.csv", index=False)
    flags = "--treatment treat --covariates x,extra --caliper-sd logit=0.2 --mode subset --json"
    done = CliRunner().invoke(main, ["match", str(tmp_path / "in.csv"), *flags.split()])
    (note,) = json.loads(done.stdout)["warnings"]
    assert "'extra' is 'odd'" in note
    assert "--caliper-sd" in note


STUDIES = {
    "lalonde.csv": ("treat", "age educ race nodegree married re74 re75"),
    "lalonde_mis.csv": ("treat", "age educ race nodegree married re74 re75"),
    "cps_controls.csv": ("treat", "age educ black hisp marr nodegree re74 re75"),
    "nh0506.csv": ("z", "female age black hispanic education povertyr bmi"),
    "nhefs.csv": ("qsmk", "sex race age education smokeintensity smokeyrs exercise active wt71"),
    "rhc.csv": ("rhc", "age edu aps crea1 bili1 wblc1 category income race ortho trauma"),
}


@pytest.mark.parametrize("how", [{}, {"distance": "propensity"}, CALIPER], ids=str)
@pytest.mark.parametrize("name", STUDIES)
def test_real_studies_are_silent(load, name, how):
    data, (treatment, covariates) = load(name), STUDIES[name]
    if name == "cps_controls.csv":
        data = pd.concat([load("nsw_dw.csv").query("treat == 1"), data])
    assert notes_of(data, covariates.split(), treatment, **how) == []
