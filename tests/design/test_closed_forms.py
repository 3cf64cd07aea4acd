"""`score_sets` and `fb.kernels` against direct solves and Theorem 1."""

import os
import subprocess
import sys

import numpy as np
import pytest
from design.panels import ESTIMATORS, direct_objective, factor_panel
from runtime.child import run_python

import fastbalance as fb
from fastbalance import kernels

pytestmark = pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")
TREATED = np.array([6, 1, 3])


def random_sets(count, n_units, size):
    return np.random.default_rng(0).random((count, n_units)).argsort(axis=1)[:, :size]


@pytest.mark.parametrize("n_periods", [1, 7, 30])
def test_closed_forms_equal_direct_solves(n_periods):
    outcomes = factor_panel(9, n_periods)
    precision = kernels.precision_matrix(outcomes, 0.3)
    direct = [direct_objective(outcomes, TREATED, name, 0.3, False) for name in ESTIMATORS]
    assert direct == pytest.approx(
        [
            kernels.two_way(precision, TREATED),
            kernels.one_way(precision, TREATED),
            kernels.per_unit(precision, TREATED, 0.3),
        ],
        rel=1e-9,
    )
    assert kernels.default_penalty(outcomes) == pytest.approx(outcomes.var(axis=1).mean())


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("count", "size", "nonnegative"),
    [(20, 3, False), (20, 3, True), (10_001, 1, False), (10_001, 5, False), (10_001, 8, False)],
)
def test_score_sets_equals_direct_solves(count, size, nonnegative, estimator):
    outcomes, sets = factor_panel(9, 7), random_sets(count, 9, size)
    model = {"estimator": estimator, "penalty": 0.05, "nonnegative": nonnegative}
    scores = fb.score_sets(outcomes, sets, **model)
    for row in np.linspace(0, count - 1, 12, dtype=int):
        assert scores[row] == pytest.approx(
            direct_objective(outcomes, sets[row], **model), rel=1e-8
        )


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("size", [*range(1, 11), 128, 129, 512, 513])
def test_score_sets_equals_the_kernels_at_each_size_with_code_of_its_own(size, estimator):
    outcomes, sets = factor_panel(size + 6, 3), random_sets(5, size + 6, size)
    precision = kernels.precision_matrix(outcomes, 0.3)
    inverses = np.linalg.inv(precision[sets[:, :, None], sets[:, None, :]])
    expected = {
        "two-way": [kernels.two_way(precision, units) for units in sets],
        "one-way": inverses.sum(axis=(1, 2)) / size**2,
        "per-unit": np.einsum("sii->s", inverses) / size - 0.3,
    }
    scores = fb.score_sets(outcomes, sets, estimator=estimator, penalty=0.3)
    assert scores == pytest.approx(expected[estimator], rel=1e-8)


def test_score_sets_waits_for_no_compiler():
    run_python(
        "import sys, numpy as np, fastbalance as fb;"
        "fb.score_sets(np.eye(5), np.tile([0, 3], (50_000, 1)), estimator='one-way');"
        "assert 'numba' not in sys.modules"
    )


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("count", [5, 10_001])
@pytest.mark.parametrize("bad", [[0, 0], [0, 9], [-1, 2], [2**40, 1]])
def test_a_bad_set_is_named(bad, count, estimator):
    sets = random_sets(count, 9, 2)
    sets[3] = bad
    with pytest.raises(fb.InputError, match="row 3 of sets"):
        fb.score_sets(factor_panel(9, 7), sets, estimator=estimator)


def test_theorem_1_gives_the_objectives_and_their_weights():
    outcomes = factor_panel(9, 1)
    values, chosen = outcomes[:, 0].copy(), np.isin(np.arange(9), TREATED)
    problem = (values, kernels.one_period_totals(values), TREATED, 0.3)
    direct = [direct_objective(outcomes, TREATED, name, 0.3, False) for name in ESTIMATORS]
    assert kernels.one_period_objectives(*problem) == pytest.approx(direct, rel=1e-9)

    def fitted(estimator):
        model = {"estimator": estimator, "penalty": 0.3, "nonnegative": False}
        return fb.design_experiment(outcomes, n_treated=3, include=TREATED, **model).weights

    for estimator in ("two-way", "one-way"):
        a, b, c, d = kernels.one_period_weights(*problem, estimator == "two-way")
        assert np.where(chosen, a + b * values, -c - d * values) == pytest.approx(
            fitted(estimator)[0]
        )
    for unit, row in zip(sorted(TREATED), fitted("per-unit"), strict=True):
        *_, c, d = kernels.one_period_weights(*problem, False, unit)
        assert c + d * values[~chosen] == pytest.approx(-row[~chosen])


def test_swap_updates_track_a_fresh_computation():
    precision, treated = kernels.precision_matrix(factor_panel(9, 7), 0.3), TREATED.copy()
    sums, inverse = kernels.row_sums(precision, treated), kernels.block_inverse(precision, treated)
    gain, random = 1 / kernels.two_way(precision, treated), np.random.default_rng(0)
    for position in random.integers(3, size=50):
        entering = random.choice(np.delete(np.arange(9), treated))
        gain += kernels.swap_change(precision, sums, treated[position], entering)
        kernels.apply_swap(precision, sums, treated[position], entering)
        kernels.swap_inverse(precision, treated, inverse, position, entering)
        block = precision[np.ix_(treated, treated)]
        assert gain == pytest.approx(block.sum())
        assert inverse == pytest.approx(np.linalg.inv(block))


def test_a_position_out_of_range_raises():
    with pytest.raises(IndexError):
        kernels.two_way(np.eye(4), np.array([0, 4]))


def test_kernels_work_where_no_cache_can_be_written(tmp_path):
    # Root may write anywhere, so the folders that Numba would try are made plain files instead.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    with open(kernels.__file__, encoding="utf-8") as source:
        (tmp_path / "frozen_kernels.py").write_text(source.read(), encoding="utf-8")
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    code = (
        "import numpy as np, frozen_kernels as k;"
        "print(k.two_way(np.eye(4), np.arange(2)), k.two_way.stats.cache_path)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | blocked, capture_output=True
    )
    assert (done.stdout.split(), done.stderr) == ([b"0.5", b"None"], b"")
