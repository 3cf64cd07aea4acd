"""`max_gap` ends a design's search early, with a true bound and no warning."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from design.panels import ESTIMATORS, brute_force, factor_panel, random_rules

import fastbalance as fb
from fastbalance.design.search import solve

pytestmark = pytest.mark.filterwarnings("error", "ignore::fastbalance.DataWarning")


@pytest.fixture(params=["native", "executor", "scip"])
def route(request):
    with ThreadPoolExecutor(2) as pool:
        yield {"executor": pool} if request.param == "executor" else {"backend": request.param}


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_each_rank_has_a_true_bound_within_the_gap(estimator, route, monkeypatch):
    monkeypatch.setattr(solve, "_OPENING_WORK", 0)  # it would prove panels this small
    monkeypatch.setattr(solve, "_WORK_PER_PART", 1)
    random, statuses = np.random.default_rng(0), set()
    is_scip = route.get("backend") == "scip"
    for seed in range(4 if is_scip else 16):
        outcomes = factor_panel(6 if is_scip else 9, 4, seed)
        rules = random_rules(random, len(outcomes)) if seed > 1 else {"n_treated": 3}
        best = brute_force(outcomes, estimator, 0.2, **rules)
        if not best:
            continue
        top, max_gap = min(1 + seed % 3, len(best)), [0.6, 0.3, 0.05][seed // 2 % 3]
        design = fb.design_experiment(
            outcomes, estimator=estimator, penalty=0.2, top=top, max_gap=max_gap, **rules, **route
        )
        for found, truth in zip((design, *design.alternatives), best[:top], strict=True):
            assert found.bound <= truth * (1 + 1e-6)
            assert found.objective >= truth * (1 - 1e-6)
            assert found.gap <= max_gap
            assert found.status == "feasible" or found.objective == pytest.approx(truth)
            statuses.add(found.status)
    assert "feasible" in statuses


@pytest.mark.parametrize("top", [1, 3])
def test_a_search_that_could_never_finish_ends_at_the_gap(top, route):
    """There are 10²⁰ sets, or for SCIP 10⁵, and no clock to stop it."""
    size = (22, 6, 0.95) if route.get("backend") == "scip" else (150, 15, 0.2)
    design = fb.design_experiment(
        factor_panel(size[0], 30),
        n_treated=size[1],
        top=top,
        max_gap=size[2],
        time_limit=math.inf,
        **route,
    )
    assert design.status == "feasible"
    assert 0 < design.gap <= size[2]
    assert [(x.name, x.gap, x.proved) for x in design.stages] == [
        ("penalised error", pytest.approx(design.gap), False)
    ]


def test_a_gap_that_time_leaves_wider_is_warned_of():
    with pytest.warns(fb.NotProvedWarning, match="penalised error"):
        fb.design_experiment(factor_panel(150, 30), n_treated=15, max_gap=1e-5, time_limit=0)


def test_the_designs_inside_cross_validation_and_power_ignore_it():
    exact, loose = (
        fb.design_experiment(factor_panel(14, 20), n_treated=4, penalty="cv", max_gap=max_gap)
        for max_gap in (0, 0.9)
    )
    assert loose.penalty == exact.penalty
    assert loose.power(2).minimum_detectable_effect == exact.power(2).minimum_detectable_effect
