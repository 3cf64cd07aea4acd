"""The stages of a robust result, and searches that `max_gap` ends early."""

import numpy as np
import pytest
from robust.studies import (
    AWKWARD_OUTCOMES,
    OUTCOMES,
    assert_attained,
    enumerate_extremes,
    random_study,
)

import fastbalance as fb
from fastbalance.robust import by_scip, solve
from fastbalance.robust.hull import search_hull
from fastbalance.runtime.run import Run

pytestmark = pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")

KINDS = OUTCOMES | AWKWARD_OUTCOMES


def assert_within(test, extremes, max_gap):
    """The true extremes lie between the values and the bounds, which are that close."""
    for sign, stage, truth in zip((-1, 1), test.stages, extremes, strict=True):
        slack = 1e-6 * abs(truth) + 1e-12 if np.isfinite(truth) else 0
        assert sign * stage.value - slack <= sign * truth <= sign * stage.bound + slack
        assert stage.gap <= max_gap
        if stage.proved:
            assert stage.value == pytest.approx(truth, rel=2e-6, abs=1e-12)
    assert (test.status == "optimal") == all(stage.proved for stage in test.stages)


@pytest.mark.parametrize("max_gap", [0.02, 0.5])
@pytest.mark.parametrize("kind", KINDS)
def test_bounds_stay_true_under_max_gap(kind, max_gap):
    for seed in range(15):
        data, admissible = random_study(seed, KINDS[kind])
        curve = fb.robust_z_curve(data, "t", "y", admissible=admissible, max_gap=max_gap)
        truths = enumerate_extremes(data, admissible).values()
        for test, extremes in zip(curve.tests, truths, strict=True):
            assert_within(test, extremes, max_gap)
            assert_attained(test, data, admissible)


def test_scip_is_asked_less_under_max_gap(monkeypatch):
    asked, reach_gamma = [], by_scip.reach_gamma
    monkeypatch.setattr(by_scip, "reach_gamma", lambda *x: asked.append(x) or reach_gamma(*x))
    totals = {}
    for max_gap in (1e-6, 0.3):
        asked.clear()
        for seed in range(6):
            data, admissible = random_study(seed, OUTCOMES["raised"])
            options = {"admissible": admissible, "backend": "scip", "max_gap": max_gap}
            test = fb.robust_z_test(data, "t", "y", **options)
            assert_within(test, enumerate_extremes(data, admissible)[test.n_pairs], max_gap)
        totals[max_gap] = len(asked)
    assert totals[0.3] < totals[1e-6]


def skewed_study():
    rng = np.random.default_rng(0)
    treated = np.repeat([1, 0], 30)
    data = {"t": treated, "y": np.exp(rng.normal(size=60) + 3 * treated)}
    return {
        "data": data,
        "treatment": "t",
        "outcome": "y",
        "admissible": rng.random((30, 30)) < 0.3,
    }


def test_the_hull_search_ends_at_its_bound():
    exact, rough = (fb.robust_z_curve(**skewed_study(), max_gap=gap) for gap in (0, 0.2))
    assert exact.status == "optimal"
    for truth, test in zip(exact.tests, rough.tests, strict=True):
        assert_within(test, (truth.min.z, truth.max.z), 0.2)
    # Only the hull search ever works on the greatest Z here, and no clock stops it.
    assert any(test.max.status == "feasible" for test in rough.tests)


def test_branching_ends_at_its_bound(monkeypatch):
    def exact_hull(graph, counts, run):
        return search_hull(graph, counts, Run())

    monkeypatch.setattr(solve, "search_hull", exact_hull)
    n_ended_in_branching = 0
    for seed in range(40):
        data, admissible = random_study(seed, OUTCOMES["skewed"])
        curve = fb.robust_z_curve(data, "t", "y", admissible=admissible, max_gap=0.01)
        truths = enumerate_extremes(data, admissible).values()
        for test, extremes in zip(curve.tests, truths, strict=True):
            assert_within(test, extremes, 0.01)
            ends = (test.min, test.max)
            n_ended_in_branching += sum("branching" in x.method and x.gap > 1e-6 for x in ends)
    assert n_ended_in_branching > 0


@pytest.mark.parametrize(("sign", "name"), [(1, "greatest Z"), (-1, "least Z")])
def test_the_unproved_extreme_leads_and_leaves_the_other_proved(sign, name, tmp_path):
    data = {"t": [1, 1, 1, 0, 0, 0, 0], "y": sign * np.array([11, 5, 5, 5, 4, 0, 0])}
    lead = f"{name} {sign * 10.41:.1f}"
    with pytest.warns(fb.NotProvedWarning, match=f"not proved optimal: {lead}"):
        test = fb.robust_z_test(data, "t", "y", formulation="qip")
    assert [stage.name for stage in test.stages if not stage.proved] == [name]
    assert test.stages == (*test.min.stages, *test.max.stages)
    assert lead in str(test).splitlines()[1]
    test.report(tmp_path / "test.html")
    assert f"Not proved: {lead}" in (tmp_path / "test.html").read_text(encoding="utf-8")


def test_a_curve_names_the_size_of_each_stage():
    curve = fb.robust_z_curve(**skewed_study(), n_pairs=[5, 20], max_gap=0.1)
    assert [(stage.name, stage.value, stage.bound) for stage in curve.stages] == [
        (f"{name} Z (at {test.n_pairs} pairs)", extreme.z, extreme.bound)
        for test in curve.tests
        for name, extreme in (("least", test.min), ("greatest", test.max))
    ]


def test_mcnemar_is_proved_whatever_the_max_gap():
    data = {"t": [1, 1, 1, 0, 0, 0], "y": [0, 0, 1, 1, 1, 0]}
    test = fb.robust_mcnemar_test(data, "t", "y", n_discordant=1, max_gap=0.5)
    stages = [(stage.name, stage.value, stage.proved) for stage in test.stages]
    assert stages == [("least Z", -2, True), ("greatest Z", 0, True)]


@pytest.mark.parametrize("solver", [fb.robust_z_test, fb.robust_z_curve, fb.robust_mcnemar_test])
@pytest.mark.parametrize("max_gap", [-0.1, 1, "1%"])
def test_max_gap_must_be_a_share(solver, max_gap):
    with pytest.raises(fb.InputError, match="max_gap"):
        solver({"t": [1, 1, 0, 0], "y": [0, 1, 1, 0]}, "t", "y", max_gap=max_gap)
