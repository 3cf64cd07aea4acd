import dataclasses
import math
import os
import pickle
import signal
import threading

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse, stats

import fastbalance as fb
from fastbalance.robust import solve
from fastbalance.robust.hull import search_hull

DATA = {
    "t": [1, 0, 1, 0, 1, 0, 0],
    "y": [5.0, 1.0, 9.0, 4.5, 3.0, 2.25, 7.5],
    "x": [1, 1, 2, 2, 3, 3, 9],
    "site": list("aaaabbb"),
}


def z_test(data=DATA, **arguments):
    return fb.robust_z_test(data, "t", "y", **arguments)


def one_matching(treated, controls, **arguments):
    pair = np.tile(np.arange(len(treated)), 2)
    data = {"t": np.repeat([1, 0], len(treated)), "y": np.append(treated, controls), "pair": pair}
    return z_test(data, exact="pair", **arguments)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_z_and_p_of_a_single_matching(alternative):
    test = z_test(caliper={"x": 0}, alternative=alternative)
    z = stats.ttest_rel([5, 9, 3], [1, 4.5, 2.25]).statistic * math.sqrt(3 / 2)
    p = {"two-sided": 2 * stats.norm.sf(z), "greater": stats.norm.sf(z), "less": stats.norm.cdf(z)}
    for extreme in (test.min, test.max):
        assert (extreme.z, extreme.p_value) == pytest.approx((z, p[alternative]))
        assert extreme.pairs.tolist() == [[0, 1], [2, 3], [4, 5]]
    assert test.conclusion(0.05) == ("retain" if alternative == "less" else "reject")


@pytest.mark.parametrize(
    ("found", "alternative", "expected"),
    [
        ((2, 3), "two-sided", "reject"),
        ((-3, -2), "two-sided", "reject"),
        ((-3, 3), "two-sided", "depends"),
        ((1.7, 1.9), "two-sided", "retain"),
        ((1.7, 1.9), "greater", "reject"),
        ((-9, 1.6), "greater", "retain"),
        ((-1.7, 0), "less", "depends"),
    ],
)
def test_conclusions(found, alternative, expected):
    test = z_test(alternative=alternative)
    least, greatest = (dataclasses.replace(test.min, z=z, bound=z) for z in found)
    assert dataclasses.replace(test, min=least, max=greatest).conclusion(0.05) == expected


def test_an_unproved_range_concludes_only_what_its_bounds_show():
    test = z_test(caliper={"x": 0})
    loose = dataclasses.replace(test, status="feasible", min=dataclasses.replace(test.min, bound=1))
    assert loose.conclusion(0.5) == "reject"
    with pytest.warns(fb.NotProvedWarning):
        assert loose.conclusion(0.05) == "depends"


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_each_kind_of_table(kind):
    curve = fb.robust_z_curve(kind(DATA), "t", "y", n_pairs=np.array([3, 2, 3]))
    assert type(curve.table) is type(kind(DATA))
    assert np.asarray(curve.table["z_max"]).tolist() == [z_test(n_pairs=n).max.z for n in (2, 3)]
    assert (len(curve), curve.columns[:3]) == (2, ["n_pairs", "z_min", "z_max"])


def test_results_are_frozen_and_picklable():
    curve = pickle.loads(pickle.dumps(fb.robust_z_curve(DATA, "t", "y")))
    test = curve.tests[-1]
    assert test.objective == z_test().max.z - z_test().min.z
    assert not test.max.pairs.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        test.n_pairs = 1
    assert "depends on the matching" in str(test)
    assert "2 to 3 pairs" in curve._repr_html_()
    with pytest.raises(KeyError, match="'z_min'"):
        curve["zmin"]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_admissible_combines_with_the_other_rules(form):
    admissible = np.ones((3, 4), bool)
    admissible[0, 0] = False
    test = z_test(admissible=form(admissible), exact="site", caliper_sd={"x": 1})
    assert test.n_allowed == 4
    assert test.max.pairs.tolist() == [[0, 3], [2, 1], [4, 5]]


def test_missing_outcomes():
    data = DATA | {"y": [np.nan, 1, 9, 4.5, 3, np.inf, 7.5]}
    for policy in ("error", "indicator"):
        with pytest.raises(fb.InputError, match=r"'y' \(2 rows\)"):
            z_test(data, missing=policy)
    with pytest.warns(fb.DataWarning, match="left out 2"):
        test = z_test(data, missing="drop", exact="site")
    assert test.min.pairs.tolist() == [[2, 3], [4, 6]]
    assert "2 rows with missing values" in str(test)


@pytest.mark.parametrize("backend", ["auto", "scip"])
@pytest.mark.parametrize(
    ("treated", "controls", "z"),
    [
        ([3, 5], [1, 3], math.inf),
        ([100.1, 100.2, 100.3], [100.2, 100.3, 100.4], -math.inf),
        ([3, 5], [3, 5], 0),
    ],
)
def test_equal_differences(treated, controls, z, backend):
    with pytest.warns(fb.DataWarning, match="differences equal"):
        test = one_matching(treated, controls, backend=backend)
    assert (test.min.z, test.max.z, test.objective, test.gap) == (z, z, 0, 0)
    assert test.max.p_value == (0 if z else 1)


def test_outcomes_at_the_limits_of_their_types():
    treated, controls = np.array([9, 4, 7]), np.array([-8, 5, -9])
    z = one_matching(treated, controls).max.z
    for change in (lambda y: y + 2**62, lambda y: y * 1.9e307, lambda y: y * 1e-310):
        assert one_matching(change(treated), change(controls)).max.z == pytest.approx(z)
    assert one_matching(*(np.int8(14 * y) for y in (treated, controls))).max.z == pytest.approx(z)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"n_pairs": 4}, fb.InfeasibleError, "the most is 3, from 12 allowed pairs. Use n_pairs=3"),
        ({"n_pairs": 10**30}, fb.InfeasibleError, "the most is 3"),
        ({"exact": "y"}, fb.InfeasibleError, "the most is 0.*drop an exact column"),
        ({"caliper": {"y": 0.5}}, fb.InfeasibleError, "the most is 1.*widen a caliper"),
        ({"n_pairs": 1}, fb.InputError, "at least 2"),
        ({"n_pairs": 2.5}, fb.InputError, "whole number"),
        ({"exact": "t"}, fb.InputError, "names the treatment"),
        ({"exact": "sit"}, fb.InputError, "Did you mean 'site'"),
        ({"alternative": "two_sided"}, fb.InputError, "Did you mean 'two-sided'"),
        ({"alpha": 5}, fb.InputError, "between 0 and 1"),
        ({"formulation": "qp"}, fb.InputError, "Did you mean 'qip'"),
        ({"formulation": "qip", "backend": "native"}, fb.InputError, "needs SCIP"),
        ({"backend": "lemon"}, fb.InputError, "cannot search"),
        ({"data": DATA | {"y": DATA["site"]}}, fb.InputError, "needs numbers"),
        ({"data": DATA | {"y": [1e200, 0, 1, 2, 3, 4, 5]}}, fb.InputError, "orders of magnitude"),
    ],
)
def test_errors(arguments, error, message):
    with pytest.raises(error, match=message):
        z_test(**arguments)


@pytest.mark.parametrize(("n_pairs", "message"), [([], "is empty"), (np.array(3), "whole number")])
def test_a_curve_refuses_what_is_not_a_list_of_counts(n_pairs, message):
    with pytest.raises(fb.InputError, match=message):
        fb.robust_z_curve(DATA, "t", "y", n_pairs=n_pairs)


def test_mcnemar_outcomes():
    events = np.array([0, 1, 0, 1, 1, 0, 1])
    for y in (events, events == 1, events * 1.0, np.where(events, "Yes", "no")):
        test = fb.robust_mcnemar_test(DATA | {"y": y}, "t", "y", n_discordant=2)
        assert (test.min.z, test.max.z) == (-1 / math.sqrt(2), 1 / math.sqrt(2))
    assert fb.robust_mcnemar_test(DATA | {"y": events}, "t", "y").n_pairs == 3
    with pytest.raises(fb.InputError, match="0 and 1"):
        fb.robust_mcnemar_test(DATA, "t", "y")
    with pytest.raises(fb.InputError, match="no model"):
        fb.robust_mcnemar_test(DATA | {"y": events}, "t", "y", backend="scip")


def slow_study():
    rng = np.random.default_rng(0)
    t = np.repeat([1, 0], 30_000)
    a, b, noise = rng.random((3, len(t)))
    return {"t": t, "y": noise + t / 4, "a": a, "b": b}, {"caliper": {"a": 0.007, "b": 0.007}}


def assert_usable(test, data):
    assert test.status == "feasible"
    assert test.min.bound <= test.min.z <= test.max.z <= test.max.bound
    d = data["y"][test.max.pairs] @ [1, -1]
    assert test.max.z == pytest.approx(math.sqrt(test.n_pairs) * d.mean() / d.std())


def test_a_time_limit_keeps_the_best_answer(monkeypatch):
    def search_briefly(graph, counts, run):
        run.time_limit = run.seconds + 0.1
        return search_hull(graph, counts, run)

    monkeypatch.setattr(solve, "search_hull", search_briefly)
    data, rules = slow_study()
    with pytest.raises(fb.TimeLimitError):
        z_test(data, time_limit=0, **rules)
    with pytest.warns(fb.NotProvedWarning):
        assert_usable(z_test(data, threads=1, **rules), data)


def test_ctrl_c_keeps_the_best_answer(monkeypatch):
    timer = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT))
    monkeypatch.setattr(solve, "search_hull", lambda *x: timer.start() or search_hull(*x))
    data, rules = slow_study()
    with pytest.raises(fb.Interrupted) as stop:
        z_test(data, **rules)
    assert_usable(stop.value.result, data)
