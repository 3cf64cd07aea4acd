"""Searches that cannot finish: the clock, Ctrl-C, and what is still true of the answer."""

import math
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from design.panels import ESTIMATORS, factor_panel

import fastbalance as fb

pytestmark = pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")
LARGE = factor_panel(150, 30)


@pytest.mark.filterwarnings("ignore::fastbalance.NotProvedWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_bound_is_true_wherever_the_clock_stops(estimator):
    problem = {"panel": factor_panel(32, 20), "n_treated": 8, "estimator": estimator}
    best = fb.design_experiment(**problem).objective
    stopped = [fb.design_experiment(**problem, time_limit=limit) for limit in (0, 0.003, 0.02)]
    assert stopped[0].status == "feasible"
    for design in stopped:
        assert 0 < design.bound <= best * (1 + 1e-9)
        assert design.objective >= best * (1 - 1e-9)


@pytest.mark.parametrize("estimator", ["two-way", "one-way"])
def test_no_swap_improves_an_unproved_design(estimator):
    with pytest.warns(fb.NotProvedWarning, match="gap"):
        design = fb.design_experiment(
            LARGE, n_treated=15, estimator=estimator, time_limit=1, threads=1
        )
    controls = np.delete(np.arange(150), design.treated)
    swaps = [[*np.delete(design.treated, at), unit] for at in range(15) for unit in controls]
    scores = fb.score_sets(LARGE, swaps, estimator=estimator, nonnegative=True)
    assert design.bound < design.objective <= scores.min()


@pytest.fixture(params=[math.inf, pytest.param(2, marks=pytest.mark.timed)])
def interrupted(request):
    """Presses Ctrl-C during some work, which must end within the parameter's seconds."""

    def press(work):
        timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
        began = time.perf_counter()
        timer.start()
        with pytest.raises(fb.Interrupted) as stop:
            work()
        timer.join()
        assert time.perf_counter() - began < request.param
        return stop.value.result

    return press


@pytest.mark.parametrize("where", ["native", "scip", "executor", "cv"])
def test_ctrl_c_keeps_the_best_design(where, interrupted):
    with ThreadPoolExecutor(1) as pool:
        options = {"executor": {"executor": pool}, "cv": {"penalty": "cv"}}
        # With no limit, only Ctrl-C can end the search.
        settings = options.get(where, {"backend": where}) | {"time_limit": math.inf}
        design = interrupted(lambda: fb.design_experiment(LARGE, n_treated=15, **settings))
    assert (design.status, len(design.treated)) == ("feasible", 15)


def test_a_test_cut_short_gives_no_p_value(interrupted):
    design = fb.design_experiment(LARGE[:, :25], n_treated=2)
    slow = {"start": 25, "permutations": "independent", "n_permutations": 5000}
    with pytest.raises(fb.TimeLimitError):
        design.estimate(LARGE, **slow, time_limit=0.2)
    assert interrupted(lambda: design.estimate(LARGE, **slow, threads=2)) is None
