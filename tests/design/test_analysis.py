"""The effect, its test and interval, and power."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations

import numpy as np
import pytest
from design.panels import COLUMNS, ESTIMATORS, factor_panel, long_table

import fastbalance as fb
from fastbalance.design.inference.trials import try_design

pytestmark = pytest.mark.filterwarnings("ignore:treated unit:fastbalance.DataWarning")


def experiment(effect, n_units=8, seed=0, **arguments):
    """A design on 20 periods, and its panel with 4 more."""
    outcomes = factor_panel(n_units, 24, seed)
    design = fb.design_experiment(outcomes[:, :20], n_treated=2, **arguments)
    outcomes[design.treated, 20:] += effect
    return design, outcomes


def p_value(design, outcomes, start):
    """At a level that the test cannot reach, no time goes on the interval."""
    with pytest.warns(fb.DataWarning, match="cannot reject"):
        return design.estimate(outcomes, start=start, alpha=1e-4, permutations="cyclic").p_value


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_large_effect_is_found(estimator):
    design, outcomes = experiment(6, estimator=estimator)
    found = design.estimate(outcomes, start=20)
    assert found.by_period == pytest.approx(design.contrast @ outcomes[:, 20:])
    assert found.effect == pytest.approx(found.by_period.mean())
    assert found.p_value == 1 / 24
    assert 3 < found.interval[0] < 6 < found.interval[1] < 9
    assert (found.by_unit is None) == (estimator != "per-unit")


def test_per_unit_separates_the_effects():
    design, outcomes = experiment([[5], [20]], estimator="per-unit")
    assert design.estimate(outcomes, start=20).by_unit == pytest.approx([5, 20], abs=1)


def test_scaled_effects_are_relative():
    outcomes = factor_panel(8, 24) * np.logspace(0, 4, 8)[:, None]
    design = fb.design_experiment(outcomes[:, :20], n_treated=2, scale_units=True)
    outcomes[design.treated, 20:] *= 1.5
    low, high = design.estimate(outcomes, start=20).interval
    assert 0.3 < low < 0.5 < high < 0.7


@pytest.mark.parametrize("scheme", ["cyclic", "independent"])
def test_the_p_value_is_that_of_designing_again_by_hand(scheme):
    outcomes = factor_panel(7, 8, seed=3)
    design = fb.design_experiment(outcomes[:, :6], n_treated=2)
    pairs = (
        [(t, (t + 1) % 8) for t in range(8)] if scheme == "cyclic" else combinations(range(8), 2)
    )
    gaps = {}
    for pair in pairs:
        again = fb.design_experiment(np.delete(outcomes, pair, axis=1), n_treated=2)
        fitted = np.delete(np.arange(8), pair)
        trial = try_design(outcomes, fitted, np.array(pair), again.treated, again.contrast, False)
        gap = again.contrast @ outcomes[:, pair].mean(axis=1)
        gaps[pair] = abs(gap) / trial.variance ** (trial.trust / 2)
    found = design.estimate(outcomes, start=6, alpha=0.25, permutations=scheme)
    assert found.p_value == np.mean([gap >= gaps[6, 7] for gap in gaps.values()])


@pytest.mark.parametrize("seed", range(3))
def test_the_interval_inverts_the_test(seed):
    # With the set fixed, the test changes smoothly with the effect and each end is one point.
    design, outcomes = experiment(2, seed=seed, include=[0, 1])
    found = design.estimate(outcomes, start=20, alpha=0.2)
    for end in found.interval:
        for stretch, rejected in ((0.95, False), (1.05, True)):
            shifted = outcomes.copy()
            shifted[design.treated, 20:] -= found.effect + stretch * (end - found.effect)
            assert (p_value(design, shifted, 20) <= 0.2) == rejected


def test_the_interval_covers_the_effect_as_often_as_it_says():
    covered = []
    for seed in range(60):
        outcomes = factor_panel(8, 10, seed)
        design = fb.design_experiment(outcomes[:, :8], n_treated=2)
        outcomes[design.treated, 8:] += 3
        low, high = design.estimate(outcomes, start=8, alpha=0.2).interval
        covered.append(low <= 3 <= high)
    assert np.mean(covered) == pytest.approx(0.8, abs=0.155)  # three standard errors


@pytest.mark.filterwarnings("ignore:with 9 permutations:fastbalance.DataWarning")
@pytest.mark.parametrize("scheme", ["cyclic", "independent"])
def test_the_false_positive_rate_holds_where_fitted_residuals_break_it(scheme):
    ours, naive = [], []
    for seed in range(200):
        outcomes = factor_panel(12, 10, seed)
        design = fb.design_experiment(outcomes[:, :8], n_treated=3, penalty=0.01)
        found = design.estimate(outcomes, start=8, permutations=scheme, n_permutations=9, seed=seed)
        ours.append(found.p_value)
        gaps = design.contrast @ outcomes
        naive.append(np.mean(abs(gaps + np.roll(gaps, 1)) >= abs(gaps[-1] + gaps[-2])))
    # Three standard errors to each side.
    assert np.mean(np.array(ours) <= 0.1) == pytest.approx(0.1, abs=0.064)
    assert np.mean(np.array(ours) <= 0.5) == pytest.approx(0.5, abs=0.106)
    assert np.mean(np.array(naive) <= 0.1) > 0.3


def test_false_positives_stay_rare_on_a_smooth_real_panel(load):
    table = load("bls_state_unemployment_monthly.csv")
    rates = table.pivot(index="state", columns="month", values="urate_pct").to_numpy()
    random, rejected = np.random.default_rng(1), []
    for first in random.integers(rates.shape[1] - 20, size=80):
        outcomes = rates[random.choice(51, 15, replace=False), first : first + 20]
        design = fb.design_experiment(outcomes[:, :17], n_treated=3)
        rejected.append(p_value(design, outcomes, 17) <= 0.05)
    assert np.mean(rejected) <= 0.125  # three standard errors above 0.05


@pytest.mark.parametrize("seed", range(4))
def test_a_large_effect_is_found_when_the_rules_force_the_set(seed):
    outcomes = factor_panel(10, 30, seed)
    design = fb.design_experiment(outcomes[:, :18], n_treated=2, include=[0, 1])
    outcomes[:2, 18:] += 100
    found = design.estimate(outcomes, start=18)
    assert found.p_value == 1 / 30
    assert 90 < found.interval[0] < found.interval[1] < 110


def test_too_few_permutations_give_a_warning_and_no_interval():
    design, outcomes = experiment(6)
    with pytest.warns(fb.DataWarning, match="cannot reject at alpha=0.01"):
        found = design.estimate(outcomes, start=20, alpha=0.01, permutations="cyclic")
    assert found.interval == (-np.inf, np.inf)


def test_alpha_at_the_ends_of_its_range():
    design, outcomes = experiment(6)
    with pytest.warns(fb.DataWarning, match="cannot reject"):
        design.estimate(outcomes, start=20, alpha=1e-320, permutations="cyclic")
    # Both reject unless all 23 shifts are as extreme as the data.
    near, nearer = (design.estimate(outcomes, start=20, alpha=1 - x) for x in (0.01, 1e-14))
    assert nearer.interval == near.interval


def test_the_extended_panel_is_checked():
    table = long_table(factor_panel(6, 24))
    design = fb.design_experiment(table[table.week <= 20], **COLUMNS, n_treated=2)
    for rows, start, message in [
        (table, 20, "among the periods that the design was fitted on"),
        (table, 30, "not a period of the panel. Choose from '21'"),
        (table[table.week <= 20], 21, "extended through the experiment"),
        (table[table.week > 3], 21, "lacks 3 periods"),
        (table[table.store != "s01"], 21, "no complete outcomes for 's01'"),
        (factor_panel(6, 24), 21, "Give the panel as a table"),
    ]:
        with pytest.raises(fb.InputError, match=message):
            design.estimate(rows, start=start)
    with pytest.warns(fb.DataWarning, match="fitted on other outcomes in 120"):
        design.estimate(table.assign(sales=table.sales + 1), start=23)
    wider = long_table(np.vstack([factor_panel(6, 24), np.ones(24)]))
    with pytest.warns(fb.DataWarning, match="left out 1 unit that the design does not know"):
        assert design.estimate(wider, start=23).periods == (23, 24)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_power_rises_from_alpha(estimator):
    design = fb.design_experiment(factor_panel(15, 36), n_treated=3, estimator=estimator)
    power = design.power(4)
    assert (power.effects[0], power.power[-1]) == (0, 1)
    assert power.power[0] == pytest.approx(0.05, abs=0.02)
    least = power.minimum_detectable_effect
    below, at, opposite = design.power(4, effects=[0.9 * least, least, -least]).power
    assert below < 0.8 <= at == opposite


def test_power_at_zero_stays_low_when_the_fit_is_perfect():
    outcomes = np.tile(np.arange(30.0), (6, 1))
    assert fb.design_experiment(outcomes, n_treated=2).power(3, effects=0).power[0] <= 0.05


def test_power_predicts_how_often_the_test_rejects():
    rejected = []
    for seed in range(40):
        outcomes = factor_panel(8, 20, seed)
        design = fb.design_experiment(outcomes[:, :18], n_treated=2)
        outcomes[design.treated, 18:] += design.power(2, alpha=0.1).minimum_detectable_effect
        rejected.append(p_value(design, outcomes, 18) <= 0.1)
    assert np.mean(rejected) == pytest.approx(0.8, abs=0.19)


def test_cross_validation_follows_the_noise():
    def ratio(noise):
        outcomes = factor_panel(10, 20, noise=noise)
        chosen = fb.design_experiment(outcomes, n_treated=3, estimator="per-unit", penalty="cv")
        return chosen.penalty / outcomes.var(axis=1).mean()

    assert ratio(0.01) == pytest.approx(0.01)
    assert ratio(30) >= 1


def test_threads_and_an_executor_change_no_answer():
    design, outcomes = experiment(3, n_units=30, penalty="cv", threads=1)

    def analysis(**where):
        found = design.estimate(outcomes, start=20, alpha=0.2, n_permutations=9, **where)
        return [found.p_value, *found.interval, *design.power(4, **where).power]

    expected = analysis(threads=1)
    assert analysis(threads=3) == expected
    hard = {"panel": factor_panel(44, 20), "n_treated": 10, "penalty": 20, "top": 2}
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert analysis(executor=pool) == pytest.approx(expected)
        assert experiment(3, n_units=30, penalty="cv", executor=pool)[0].penalty == design.penalty
        submitted, submit = [], pool.submit
        pool.submit = lambda *task: submitted.append(task) or submit(*task)
        in_parts = fb.design_experiment(**hard, executor=pool)
    alone = fb.design_experiment(**hard)
    assert len(submitted) > 1
    assert (in_parts.status, in_parts.treated) == ("optimal", alone.treated)
    assert in_parts.alternatives[0].treated == alone.alternatives[0].treated


def test_plots_draw_the_results_own_numbers():
    design, outcomes = experiment(3)
    found, power = design.estimate(outcomes, start=20), design.power(4)
    treated, control = (line.get_ydata() for line in design.plot("fit").axes[0].lines)
    assert treated - control == pytest.approx(design.contrast @ outcomes[:, :20])
    assert sum(bar.get_width() for bar in design.plot("weights").axes[0].patches) == pytest.approx(
        2
    )
    assert found.plot().axes[1].lines[1].get_ydata()[20:] == pytest.approx(found.by_period)
    assert power.plot().axes[0].lines[0].get_ydata() == pytest.approx(power.power)
