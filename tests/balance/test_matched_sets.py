"""Sets of unequal sizes, made by hand, against NumPy, statsmodels and MatchIt's definitions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from balance.distributed.samples import partitioned, people

import fastbalance as fb
from fastbalance.balance.distributed import results
from fastbalance.balance.matched_sets import MatchedSets

pytestmark = pytest.mark.filterwarnings("ignore:left out .* rows for missing")

SHAPES = {
    "variable ratio": [(1, 1), (1, 4), (1, 2)],
    "shared controls": [(3, 1), (1, 1), (2, 1)],
    "full": [(1, 3), (2, 1), (1, 1), (4, 1)],
}
BY_SET = {"att": lambda t, c: t, "atc": lambda t, c: c, "ate": lambda t, c: t + c}


@pytest.fixture(scope="module")
def table():
    table = people(3000).reset_index(drop=True).drop(columns="weights")
    table["treat"] = (table.treat == "Yes").astype(int)
    table["score"] = np.linspace(0.1, 0.9, len(table))
    table["gappy"] = table.outcome.where(table.index % 17 > 0)
    return table


@pytest.fixture(scope="module", params=["in memory", "on Dask"])
def solved(request, table):
    """The rows that lack a band are dropped, so that units and rows differ."""
    data = table if request.param == "in memory" else partitioned(table)
    scores = {"distance": "propensity", "propensity": "score"}
    return fb.match(data, "treat", ["age", "band"], by="site", missing="drop", **scores)


def by_hand(solved, table, shapes, estimand="att", n_sets=90):
    """`solved` with random sets of these shapes, and its rows with their expected weights."""
    usable = table[table.band.notna()].sample(frac=1, random_state=0)
    pools = [iter(usable.index[usable.treat == side]) for side in (1, 0)]
    pairs, entries = [], {}
    for number in range(n_sets):
        shape = shapes[number % len(shapes)]
        sides = [[next(pool) for _ in range(n)] for pool, n in zip(pools, shape, strict=True)]
        pairs += [(t, c) for t in sides[0] for c in sides[1]]
        for side in sides:
            entries |= dict.fromkeys(side, (BY_SET[estimand](*shape) / len(side), min(sides[0])))
    rows = table.join(pd.DataFrame(entries, ["weights", "first"]).T, how="inner").sort_index()
    rows["weights"] /= rows.groupby("treat").weights.transform("mean")
    rows["subclass"] = rows.pop("first").rank(method="dense").astype(int)
    pairs = np.array(sorted(pairs))
    treated, controls = map(np.unique, pairs.T)
    fresh = {} if solved._holds_rows else {"_known_tallies": {}}
    made = replace(solved, treated=treated, controls=controls, pairs=pairs, **fresh)
    if estimand != "att":
        vars(made)["_sets"] = MatchedSets.of_sample(treated, controls, pairs, estimand)
    return made, rows


def in_memory(frame):
    return frame.compute() if hasattr(frame, "compute") else frame


def direct_statistics(rows, name):
    """MatchIt's: the variance is that of R's cov.wt, which NumPy has as `aweights`."""
    sides = [rows[rows.treat == side].dropna(subset=name) for side in (1, 0)]
    means = [np.average(x[name], weights=x.weights) for x in sides]
    variances = [np.cov(x[name], aweights=x.weights) for x in sides]
    grid = rows[name].dropna().to_numpy()[:, None]
    ecdfs = [(x[name].to_numpy() <= grid) @ x.weights / x.weights.sum() for x in sides]
    return {
        "mean_treated_after": means[0],
        "mean_control_after": means[1],
        "variance_ratio_after": variances[0] / variances[1],
        "ecdf_max_after": np.abs(ecdfs[0] - ecdfs[1]).max(),
    }


def check_effect(found, rows, name):
    fit = sm.WLS(rows[name], sm.add_constant(rows.treat), weights=rows.weights).fit(
        cov_type="cluster", cov_kwds={"groups": rows.subclass}, use_t=True
    )
    expected = (fit.params["treat"], fit.bse["treat"], fit.pvalues["treat"])
    assert (found.effect, found.std_error, found.p_value) == pytest.approx(expected, rel=1e-9)
    assert found.n_sets == rows.subclass.nunique()
    assert f"on {rows.treat.sum()} treated units" in str(found)


@pytest.mark.parametrize(
    ("shape", "estimand"), [*((shape, "att") for shape in SHAPES), ("full", "atc"), ("full", "ate")]
)
def test_data_balance_and_effect_are_weighted(solved, table, shape, estimand):
    matching, rows = by_hand(solved, table, SHAPES[shape], estimand)
    pd.testing.assert_frame_equal(in_memory(matching.matched_data()), rows, check_dtype=False)
    balance = matching.balance_table(covariates=["gappy", "kind"]).set_index("covariate")
    for name in ("age", "gappy"):
        expected = direct_statistics(rows, name)
        difference = expected["mean_treated_after"] - expected["mean_control_after"]
        expected["smd_after"] = difference / table[name][table.band.notna() & table.treat].std()
        assert balance.loc[name, list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)
    controls = rows[rows.treat == 0]
    share = np.average(controls.kind == "m", weights=controls.weights)
    assert balance.mean_control_after["kind=m"] == pytest.approx(share)
    check_effect(matching.estimate("outcome"), rows, "outcome")


def test_a_missing_outcome_drops_its_whole_set(solved, table):
    matching, rows = by_hand(solved, table, SHAPES["full"])
    whole = rows[~rows.subclass.isin(rows.subclass[rows.gappy.isna()])]
    with pytest.warns(fb.DataWarning, match=f"left out {90 - whole.subclass.nunique()} of 90"):
        check_effect(matching.estimate("gappy", missing="drop"), whole, "gappy")


def test_plots_are_weighted(solved, table):
    matching, rows = by_hand(solved, table, SHAPES["full"])
    bars = matching.plot("levels", covariates="grade").axes[1].patches
    totals = rows.groupby(["treat", "grade"]).weights.sum()
    assert [bar.get_width() for bar in bars] == pytest.approx([*totals[1], *totals[0]])
    shares, edges, _ = matching.plot("scores").axes[1].patches[1].get_data()
    controls = rows[rows.treat == 0]
    expected = np.histogram(controls.score, edges, weights=controls.weights / len(controls))[0]
    assert shares == pytest.approx(expected)


def test_a_column_of_many_values_keeps_its_weighted_moments(solved, table, monkeypatch):
    monkeypatch.setattr(results, "_MOST_EXACT_VALUES", 400)
    monkeypatch.setattr(results, "_BINS", 25)
    matching, rows = by_hand(solved, table, SHAPES["full"], n_sets=300)
    found = matching.balance_table(covariates="gappy").set_index("covariate").loc["gappy"]
    expected = direct_statistics(rows, "gappy")
    assert found.ecdf_max_after == pytest.approx(expected.pop("ecdf_max_after"), abs=1 / 25)
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)


def test_a_control_in_several_sets_sums_its_weights(solved, table):
    matching, _ = by_hand(solved, table, [(1, 1)], n_sets=3)
    (a, b, c), (x, y, z) = matching.treated, matching.controls
    entries = sorted([(a, 0), (x, 0), (y, 0), (b, 1), (x, 1), (c, 2), (x, 2), (y, 2), (z, 2)])
    rows, sets = np.array(entries).T
    vars(matching)["_sets"] = MatchedSets.weighed(rows, np.isin(rows, (a, b, c)), sets)
    weights = {a: 1, b: 1, c: 1, x: 1 / 2 + 1 + 1 / 3, y: 1 / 2 + 1 / 3, z: 1 / 3}
    data = in_memory(matching.matched_data())
    assert "subclass" not in data
    assert data.index.is_unique
    assert data.weights.to_dict() == pytest.approx(weights)
    expected = direct_statistics(data, "age")
    found = matching.balance_table().set_index("covariate").loc["age", list(expected)]
    assert found.to_dict() == pytest.approx(expected)
    with pytest.raises(fb.InputError, match="share no unit"):
        matching.estimate("outcome")


@pytest.mark.parametrize("ratio", [3, 7, 49])
def test_a_fixed_ratio_gives_weights_of_exactly_1(ratio):
    treated, controls = np.arange(11), np.arange(11, 11 + 11 * ratio)
    pairs = np.column_stack([treated.repeat(ratio), controls])
    assert set(MatchedSets.of_sample(treated, controls, pairs).weights) == {1}


def test_solving_and_printing_derive_no_sets(table):
    for result in (fb.match(table, "treat", "age"), fb.select(table, "treat", "site")):
        str(result)
        assert "_sets" not in vars(result)
        result.matched_data()
        assert "_sets" in vars(result)
