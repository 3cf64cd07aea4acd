"""Each stage's value and bound, `max_gap`, and what an unproved answer says first."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from balance.matching.oracle import by_dense_program, random_instance
from balance.selection.reference import best_by_enumeration, imbalances, random_table, rows_of

import fastbalance as fb
from fastbalance.balance import match
from fastbalance.balance.matching import task
from fastbalance.balance.matching.lagrangian import search
from fastbalance.balance.specification import Partners
from fastbalance.base.result import Stage
from fastbalance.runtime import run

NAMES = {
    "fine": ["distance"],
    "penalised": ["distance"],
    "subset": ["treated kept", "distance"],
    "near-fine": ["imbalance", "distance"],
    "refined": ["imbalance", "imbalance", "distance"],
}
CROWDED = {
    "covariates": ["x", "y"],
    "balance": ["a", "b", "c"],
    "caliper": {"x": 0.2, "y": 1},
    "mode": "subset",
}


def signed(stages, field):
    """As the oracle scores them, so that less is better."""
    return [getattr(x, field) * (-1 if x.name == "treated kept" else 1) for x in stages]


@pytest.fixture(scope="module")
def people():
    rng, n = np.random.default_rng(0), 500
    levels = {name: rng.integers(6, size=n) for name in "abc"}
    columns = {"treat": rng.random(n) < 0.3, "x": rng.normal(size=n), "y": rng.normal(size=n)}
    return pd.DataFrame(columns | levels).assign(half=np.arange(n) % 2)


@pytest.mark.parametrize("max_gap", [0, 0.3])
@pytest.mark.parametrize("backend", ["auto", "scip"])
@pytest.mark.parametrize("mode", NAMES)
def test_a_matchs_stages_are_its_own_and_their_bounds_are_true(mode, backend, max_gap):
    n_solved = 0
    for seed in range(8):
        instance = random_instance(seed, mode, 2, 1 + seed % 2, most_treated=12)
        if (best := by_dense_program(instance)) is None:
            continue
        found = instance.solve(backend=backend, max_gap=max_gap)
        # Under "fine" the oracle also scores the imbalance, which is a constraint and no stage.
        best, score = (x[mode == "fine" :] for x in (best, instance.score_of(found)))
        stages, n_solved = found.stages, n_solved + 1
        assert [stage.name for stage in stages] == NAMES[mode]
        assert signed(stages, "value") == pytest.approx(score)
        assert (np.array(signed(stages, "bound")) <= np.array(best) + 1e-7).all()
        assert all(stage.gap <= max(max_gap, 1e-6) for stage in stages)
        assert (found.status == "optimal") == all(stage.proved for stage in stages)
        assert (found.objective, found.bound) == (stages[-1].value, stages[-1].bound)
        for stage, value, optimum in zip(stages, signed(stages, "value"), best, strict=True):
            assert not stage.proved or value == pytest.approx(optimum)
    assert n_solved


@pytest.mark.parametrize("max_gap", [0, 0.5])
@pytest.mark.parametrize("backend", ["auto", "scip"])
@pytest.mark.parametrize("mode", ["subset", "near-fine", "refined"])
def test_a_selections_stages_are_its_own_and_their_bounds_are_true(mode, backend, max_gap):
    for seed in range(6):
        table = random_table(np.random.default_rng(seed), 4, 9, [2, 3, 2])
        columns = [name for name in table if name != "treat"]
        if (best := best_by_enumeration(table, columns, 1, mode)) is None:
            continue
        found = fb.select(table, "treat", columns, mode=mode, backend=backend, max_gap=max_gap)
        nested = imbalances(rows_of(table, columns), found.treated, found.controls, 1, nested=True)
        wanted = {"subset": [len(found.treated)], "near-fine": [found.imbalance], "refined": nested}
        assert [stage.value for stage in found.stages] == wanted[mode]
        for stage, optimum in zip(found.stages, np.atleast_1d(best), strict=True):
            assert min(stage.value, stage.bound) <= optimum <= max(stage.value, stage.bound)
            assert stage.gap <= max_gap


def test_the_stages_of_groups_add_up(people):
    how = {"covariates": "x", "balance": "a", "caliper": {"x": 0.05}, "mode": "subset"}
    whole = fb.match(people, "treat", **how, by="half")
    parts = [fb.match(part, "treat", **how).stages for _, part in people.groupby("half")]
    for stage, one, other in zip(whole.stages, *parts, strict=True):
        assert (stage.value, stage.proved) == (pytest.approx(one.value + other.value), True)


@pytest.mark.parametrize("by", [None, "half"])
def test_max_gap_ends_a_match_short_of_a_proof_and_in_silence(people, by):
    found = fb.match(people, "treat", **CROWDED, by=by, max_gap=0.9, time_limit=np.inf)
    kept, distance = found.stages
    assert found.status == "feasible"
    assert len(found.treated) == kept.value < kept.bound
    assert 0.1 < distance.gap <= 0.9


def test_max_gap_ends_a_selection_short_of_a_proof_and_in_silence():
    table = random_table(np.random.default_rng(0), 150, 200, [9, 9, 9, 9])
    columns = [name for name in table if name != "treat"]
    found = fb.select(table, "treat", columns, max_gap=0.9)
    assert found.status == "feasible"
    assert found.objective < fb.select(table, "treat", columns).objective <= found.bound


def test_the_first_unproved_stage_leads_the_warning_summary_bar_and_report(
    people, monkeypatch, capsys, tmp_path
):
    monkeypatch.setattr(search.FirstStageSearch, "search", lambda *_: None)  # as if out of time
    monkeypatch.setattr(run, "_SECONDS_BEFORE_BAR", 0)
    monkeypatch.setattr(run, "_SECONDS_BETWEEN_DRAWS", 0)
    with pytest.warns(fb.NotProvedWarning) as warned:
        found = fb.match(people, "treat", **CROWDED, progress=True)
    found.report(tmp_path / "page.html")
    page = html.unescape((tmp_path / "page.html").read_text())
    kept = found.stages[0]
    for text in (str(warned[-1].message), str(found), page):
        said = re.search(r"not proved optimal: ([^)]*\))", text)[1]
        assert said.startswith(f"treated kept {kept.value}, but {kept.bound} may be possible")
    assert "treated kept" in capsys.readouterr().err


def match_that_claims(people, monkeypatch, *claims, **options):
    """A match of one group, which reports the next of these stages each time that it is tried."""
    left = iter(claims)
    monkeypatch.setattr(
        match,
        "match_study",
        lambda *x: replace(task.match_study(*x), stages=next(left, claims[-1])),
    )
    return fb.match(people.assign(all=0), "treat", "x", mode="subset", by="all", **options)


def test_a_group_keeps_the_try_that_proves_the_earlier_stage(people, monkeypatch):
    fewer = Stage("treated kept", 99, 100, False), Stage("distance", 5, 5, False)
    most = Stage("treated kept", 100, 100, True), Stage("distance", 8, 6, False)
    with pytest.warns(fb.NotProvedWarning):
        found = match_that_claims(people, monkeypatch, fewer, most, fewer, time_limit=1)
    assert found.stages == most


def test_the_warning_also_names_the_stage_that_misses_max_gap(people, monkeypatch):
    stages = Stage("treated kept", 99, 100, False), Stage("distance", 8, 4, False)
    with pytest.warns(fb.NotProvedWarning, match="optimal: treated kept 99, .*; distance 8, but 4"):
        match_that_claims(people, monkeypatch, stages, max_gap=0.1, time_limit=1)


def test_a_first_stage_that_meets_its_bound_late_leaves_the_distance_proved(people, monkeypatch):
    # SCIP's search for the distance may close what was left open of the stage before.
    solve = task.solve
    monkeypatch.setattr(task, "solve", lambda *x: replace(solve(*x), first_proved=False))
    found = fb.match(people, "treat", "x", mode="subset")
    assert (len(found.treated), found.status) == (people.treat.sum(), "optimal")


@pytest.mark.parametrize("max_gap", [-0.1, 1, 5, "1%", None])
def test_max_gap_is_a_share(people, max_gap):
    with pytest.raises(fb.InputError, match="max_gap"):
        fb.select(people, "treat", "a", max_gap=max_gap)


@pytest.mark.parametrize("is_optional", [False, True])
@pytest.mark.parametrize(("least", "most"), [(1, 1), (2, 2), (1, 3), (3, 4)])
def test_bounds_on_partners_allow_just_what_units_can_share(least, most, is_optional):
    each, totals = {*range(least, most + 1), *[0] * is_optional}, {0}
    for n_units in range(1, 4):
        totals = {total + partners for total in totals for partners in each}
        for n_pairs in range(14):
            allowed = Partners(least, most, is_optional).allow(np.array(n_pairs), np.array(n_units))
            assert allowed == (n_pairs in totals)
