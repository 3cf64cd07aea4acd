"""The quick routes of the linear algebra, on both sides of where they give way to the safe ones."""

from pathlib import Path

import numpy as np
import pytest
from design.panels import ESTIMATORS, direct_objective, factor_panel
from runtime.child import run_python

import fastbalance as fb
from fastbalance.design.inference.trials import _RIDGE, _unexplained


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("penalty", [10, 0.1, 0.004, 0.002, 1e-4])
def test_weights_among_many_controls_equal_direct_solves(penalty, nonnegative, estimator):
    outcomes, sets = factor_panel(120, 12), np.arange(12).reshape(4, 3)
    model = {"estimator": estimator, "penalty": penalty, "nonnegative": nonnegative}
    direct = [direct_objective(outcomes, units, **model) for units in sets]
    assert fb.score_sets(outcomes, sets, **model) == pytest.approx(direct, rel=1e-8, abs=0)


@pytest.mark.parametrize("shape", [(30, 8), (8, 30), (8, 8)])
@pytest.mark.parametrize("spread", [0, 5, 1e6])
def test_the_controls_noise_is_the_residual_of_a_ridge_regression(shape, spread):
    n_units, n_periods = shape
    outcomes = factor_panel(n_units, n_periods + 1) + spread * np.linspace(0, 1, n_units)[:, None]
    ridge = _RIDGE * outcomes[:, :-1].var(axis=1).mean() * n_periods
    centred = outcomes - outcomes.mean(axis=0)
    rows = np.vstack([centred[:, :-1], np.sqrt(ridge) * np.eye(n_periods)])
    goal = np.append(centred[:, -1], np.zeros(n_periods))
    residual = (goal - rows @ np.linalg.lstsq(rows, goal)[0])[:n_units]
    found = _unexplained(outcomes[:, :-1], outcomes[:, -1])
    assert found == pytest.approx(residual @ residual, rel=1e-6, abs=0)


def test_the_search_is_right_without_wide_vectors():
    """The kernel picks its vectors once, so this needs a process of its own."""
    properties = Path(__file__).with_name("test_design_properties.py")
    test = f"{properties}::test_deep_trees_prune_no_better_set"
    run_python(
        "import pytest; raise SystemExit(pytest.main())", test, FASTBALANCE_VECTORS="baseline"
    )
