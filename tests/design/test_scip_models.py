"""The supplement's models against the native search."""

import numpy as np
import pytest
from design.panels import ESTIMATORS, brute_force, factor_panel
from runtime.child import linux_only, run_python

import fastbalance as fb
from fastbalance.design.request import Constraints
from fastbalance.design.search.by_scip import solve_models
from fastbalance.design.search.native import NativeScorer
from fastbalance.design.search.objective import scaled_outcomes
from fastbalance.design.search.problem import Objective
from fastbalance.design.search.rules import set_rules
from fastbalance.runtime.run import Run
from fastbalance.tables.panel import Panel

pytestmark = pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("sizes", "nonnegative"), [((2, 2), True), (None, True), ((2, 3), False), ((2, 2), False)]
)
def test_each_model_finds_the_optimum_from_a_poor_start(sizes, nonnegative, estimator):
    outcomes = factor_panel(5, 3, seed=1)
    rules = set_rules(Constraints(n_treated=sizes), Panel(outcomes, tuple(range(5)), (0, 1, 2)))
    scorer = NativeScorer(Objective(scaled_outcomes(outcomes, 0.1), estimator, nonnegative))
    start = max((scorer.fit(units, 1)[0], units) for units in ([0, 1], [2, 3], [1, 4]))
    solution = solve_models(scorer, rules, 1, [start], Run(time_limit=60))
    expected = brute_force(outcomes, estimator, 0.1, nonnegative, n_treated=sizes)[0] / 0.1
    assert start[0] > 1.01 * expected
    assert solution.found[0][0] == pytest.approx(expected, rel=1e-7)
    assert solution.bound >= expected * (1 - 1e-6)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    "rules",
    [
        {"n_treated": 3, "include": [0], "exclude": [1], "conflicts": [(2, 3)], "top": 2},
        {"n_treated": None, "cost": [1, 2, 3, 4, 5, 6], "budget": 6, "share": (0.3, 0.6)},
    ],
)
def test_the_backends_agree_and_scip_prints_nothing(rules, estimator, capfd):
    outcomes = factor_panel(6, 8) * 1e-4
    native, scip = (
        fb.design_experiment(outcomes, estimator=estimator, backend=backend, **rules)
        for backend in ("native", "scip")
    )
    assert "SCIP" in scip.method
    for ours, theirs in zip(
        (native, *native.alternatives), (scip, *scip.alternatives), strict=True
    ):
        assert (theirs.status, theirs.treated) == ("optimal", ours.treated)
        assert theirs.contrast == pytest.approx(ours.contrast)
    assert capfd.readouterr() == ("", "")


def test_a_stopped_solve_keeps_its_start_and_a_true_bound():
    outcomes = factor_panel(30, 20)
    native = fb.design_experiment(outcomes, n_treated=5)
    with pytest.warns(fb.NotProvedWarning):
        stopped = fb.design_experiment(outcomes, n_treated=5, backend="scip", time_limit=1)
    assert stopped.bound < native.objective <= stopped.objective < np.inf


def test_a_model_too_large_is_refused():
    with pytest.raises(fb.InputError, match="variables in a model for SCIP"):
        fb.design_experiment(
            factor_panel(1100, 3), n_treated=2, estimator="per-unit", backend="scip"
        )


_UNDER_A_CAP = """
import math, resource, numpy as np, pytest, fastbalance as fb
outcomes, how = np.random.default_rng(0).normal(size=(60, 30)), {"backend": "scip", "threads": 1}
fb.design_experiment(outcomes[:5], n_treated=2, **how)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 110 * 2**20,) * 2)
with pytest.raises(MemoryError, match="SCIP ran out of memory"):
    fb.design_experiment(outcomes, n_treated=6, estimator="per-unit", time_limit=math.inf, **how)
"""


@linux_only
def test_under_a_cap_scip_stops_before_an_allocation_fails():
    run_python(_UNDER_A_CAP)
