"""Treated units that never vary, and gaps that are older than the experiment."""

import json
import warnings

import numpy as np
import pytest
from click.testing import CliRunner
from design.panels import COLUMNS, ESTIMATORS, factor_panel, long_table

import fastbalance as fb
from fastbalance.cli import main

START = 30
QUICK = {"start": START, "n_permutations": 19}


def watched(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        result = call(*arguments, **keywords)
    return result, " ".join(str(note.message) for note in seen if note.category is fb.DataWarning)


def estimated(outcomes, treated, fitted=START, **how):
    how |= {"n_treated": len(treated), "include": treated}
    design, _ = watched(fb.design_experiment, outcomes[:, :fitted], **how)
    return design, *watched(design.estimate, outcomes, **QUICK)


@pytest.mark.parametrize("scale_units", [False, True])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_constant_treated_unit_is_named(estimator, scale_units, tmp_path):
    outcomes = factor_panel(14, 20)
    outcomes[:8] = np.array([0, 0, 0, 0.1, 7, 10, -3, 10])[:, None]
    closed = [f"s{unit:02}" for unit in range(7)]
    how = {"estimator": estimator, "scale_units": scale_units, "include": [*closed, "s09"]}
    design, said = watched(
        fb.design_experiment, long_table(outcomes), **COLUMNS, n_treated=8, **how
    )
    finding = f"units {', '.join(map(repr, closed))} each have the same outcome in every period"
    assert finding in said
    design.save(tmp_path / "design.json")
    assert finding in str(fb.load_design(tmp_path / "design.json"))


def test_a_constant_unit_matters_only_where_it_is_treated(tmp_path):
    outcomes = factor_panel(5, 20)
    outcomes[0] = 10
    assert watched(fb.design_experiment, outcomes, n_treated=1, exclude=[0])[1] == ""
    design, said = watched(fb.design_experiment, outcomes, n_treated=2, include=[0])
    design.report(tmp_path / "design.html")
    assert "unit 0 has the same outcome" in said
    assert "unit 0 has the same outcome" in (tmp_path / "design.html").read_text()
    assert "unit 0 has" in watched(fb.design_experiment, outcomes, n_treated=1, top=5)[1]


def test_one_period_shows_no_unit_to_be_constant():
    assert watched(fb.design_experiment, [[1.0], [2.0], [3.0]], n_treated=1, penalty=1)[1] == ""


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_old_gap_is_reported_with_the_effect_net_of_it(estimator, tmp_path):
    outcomes = factor_panel(8, 36)
    outcomes[0] += 20 + 5 * (np.arange(36) >= START)
    design, estimate, said = estimated(outcomes, [0], estimator=estimator)
    gap = (design.contrast @ outcomes)[:START].mean()
    assert estimate.effect - gap == pytest.approx(5, abs=1)
    estimate.report(tmp_path / "effect.html")
    for text in (said, str(estimate), (tmp_path / "effect.html").read_text()):
        for part in ("before", "intercept", f"{gap:.6g}", f"{estimate.effect - gap:.6g}"):
            assert part in text

    centred = outcomes - outcomes[:, :START].mean(axis=1, keepdims=True)
    _, remedied, said = estimated(centred, [0], estimator=estimator)
    assert (said, remedied.effect) == ("", pytest.approx(5, abs=1))
    assert "before" not in str(remedied)


def test_gaps_of_single_units_are_found_though_they_cancel():
    outcomes = factor_panel(9, 36)
    outcomes[:2] += [[20], [-20]]
    _, _, said = estimated(outcomes, [0, 1, 2], estimator="per-unit")
    assert [f"unit {unit} had a gap" in said for unit in range(3)] == [True, True, False]


@pytest.mark.parametrize("scale_units", [False, True])
def test_a_gap_that_opened_after_the_fit(scale_units):
    outcomes = factor_panel(8, 36)
    outcomes[0, 24:] += 20
    design, _, said = estimated(outcomes, [0], fitted=24, scale_units=scale_units)
    gap = (design.contrast @ outcomes)[24:START].mean()
    assert f"{gap:.6g} on average in the 6 periods before" in said


def test_scaling_takes_out_a_gap_in_size_but_not_a_closed_market():
    outcomes = factor_panel(8, 36)
    outcomes[0] *= 10
    assert estimated(outcomes, [0], scale_units=True)[2] == ""
    outcomes[0] = 0
    assert "differed by -1 on average" in estimated(outcomes, [0], scale_units=True)[2]


def test_the_command_line_carries_both(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = long_table(factor_panel(8, 36) * (np.arange(8) > 0)[:, None])
    table.to_csv("all.csv", index=False)
    table[table.week <= START].to_csv("old.csv", index=False)
    flags = "--unit store --time week --outcome sales --n-treated 1 --include s00 --save d.json"
    assert (
        "'s00' has the same outcome" in CliRunner().invoke(main, f"design old.csv {flags}").stdout
    )
    done = CliRunner().invoke(main, "estimate d.json all.csv --start 31 --json")
    assert "no intercept" in json.loads(done.stdout)["warnings"][0]


PANELS = {
    "urate_cps.csv": ("state", "year", "urate"),
    "california_prop99.csv": ("State", "Year", "PacksPerCapita"),
    "geolift_test.csv": ("location", "date", "Y"),
    "penn_world_table.csv": ("country", "year", "log_gdp"),
}


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("name", PANELS)
def test_real_panels_are_silent(load, name, estimator):
    unit, time, outcome = PANELS[name]
    outcomes = load(name).pivot(index=unit, columns=time, values=outcome).to_numpy()[:20, :31]
    design, said = watched(fb.design_experiment, outcomes[:, :26], n_treated=2, estimator=estimator)
    assert (said, watched(design.estimate, outcomes, start=26, n_permutations=19)[1]) == ("", "")
