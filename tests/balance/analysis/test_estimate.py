import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from balance.analysis.samples import LALONDE, random_matching

import fastbalance as fb


@pytest.mark.parametrize(("ratio", "keep"), [(1, None), (2, None), (5, 4)])
def test_agrees_with_a_clustered_regression(load, ratio, keep):
    data = load("lalonde.csv").sample(frac=1, random_state=1)
    matching = random_matching(data, LALONDE, ratio=ratio, keep=keep)
    rows = matching.matched_data()
    fit = sm.WLS(rows.re78, sm.add_constant(rows.treat), weights=rows.weights).fit(
        cov_type="cluster", cov_kwds={"groups": rows.subclass}, use_t=True
    )
    estimate = matching.estimate("re78", alpha=0.1)
    assert estimate.effect == pytest.approx(fit.params["treat"], rel=1e-10)
    assert estimate.std_error == pytest.approx(fit.bse["treat"], rel=1e-10)
    assert estimate.p_value == pytest.approx(fit.pvalues["treat"], rel=1e-8)
    assert estimate.interval == pytest.approx(tuple(fit.conf_int(0.1).loc["treat"]), rel=1e-8)
    assert "90% interval" in str(estimate)


def test_only_missing_outcomes_of_matched_rows_count(load):
    data = load("lalonde.csv")
    pairs = random_matching(data, LALONDE, keep=10).pairs
    data.loc[100, "re78"] = np.nan
    assert random_matching(data, LALONDE, keep=10).estimate("re78").n_sets == 10
    data.loc[pairs[0, 1], "re78"] = np.inf
    matching = random_matching(data, LALONDE, keep=10)
    with pytest.raises(fb.InputError, match=f"1 matched row, at row {pairs[0, 1]} "):
        matching.estimate("re78")
    with pytest.warns(fb.DataWarning, match="left out 1 of 10 matched sets"):
        estimate = matching.estimate("re78", missing="drop")
    outcomes = data.re78.to_numpy()[pairs[1:]]
    assert estimate.effect == pytest.approx((outcomes[:, 0] - outcomes[:, 1]).mean())


def test_yes_and_no_give_a_difference_in_risk(load):
    data = load("lalonde.csv").assign(earns=lambda x: (x.re78 > 0).where(x.index != 3))
    data["worded"] = data.earns.map({True: "Yes", False: "no"})
    matching = random_matching(data, LALONDE)
    with pytest.warns(fb.DataWarning, match="left out 1 of 185"):
        flag, word = (matching.estimate(name, missing="drop") for name in ("earns", "worded"))
    assert (word.effect, word.std_error) == (flag.effect, flag.std_error)


def test_an_outcome_that_was_matched_on_warns(load):
    with pytest.warns(fb.DataWarning, match="'re75' was matched on"):
        random_matching(load("lalonde.csv"), LALONDE).estimate("re75")


@pytest.mark.filterwarnings("ignore:every matched set has the same")
@pytest.mark.parametrize("rule", [{"caliper_sd": {"nodegree": 3}}, {"by": "nodegree"}])
def test_an_outcome_in_a_caliper_or_group_warns(load, rule):
    matching = fb.match(load("lalonde.csv"), "treat", "age", **rule)
    with pytest.warns(fb.DataWarning, match="'nodegree' was matched on"):
        matching.estimate("nodegree")


def test_equal_differences_warn(load):
    with pytest.warns(fb.DataWarning, match="same difference"):
        estimate = random_matching(load("lalonde.csv"), LALONDE).estimate("treat")
    assert (estimate.effect, estimate.std_error, estimate.p_value) == (1, 0, 0)


@pytest.mark.parametrize(
    ("keep", "outcome", "alpha", "message"),
    [
        (1, "re78", 0.05, "at least 2 matched sets"),
        (9, "race", 0.05, "needs numbers"),
        (9, "re_78", 0.05, "Did you mean 're78'"),
        (9, [1.0, 2.0], 0.05, "name of one column"),
        (9, "re78", 95, "alpha must be a number between 0 and 1"),
    ],
)
def test_bad_requests(load, keep, outcome, alpha, message):
    with pytest.raises(fb.InputError, match=message):
        random_matching(load("lalonde.csv"), LALONDE, keep=keep).estimate(outcome, alpha=alpha)


def test_the_arrays_of_any_result_stay_read_only_when_pickled():
    panel = np.random.default_rng(0).normal(size=(4, 24))
    design = fb.design_experiment(panel[:, :22], n_treated=1)
    results = design, design.estimate(panel, start=22), design.power(1, n_permutations=39)
    design, estimate, power = pickle.loads(pickle.dumps(results))
    assert not any(x.flags.writeable for x in (design.weights, estimate.by_period, power.power))
