import itertools

import numpy as np
import pytest

import fastbalance as fb
from fastbalance.pairs import allowed
from fastbalance.pairs.rules import PairLimits, read_pair_rules
from fastbalance.runtime.run import Run
from fastbalance.tables.study import read_study


def listed(data, missing="error", **rules):
    study = read_study(data, "t", list(data), missing=missing)
    pair_rules = read_pair_rules(study, PairLimits.checked(**rules))
    treated, controls = allowed.allowed_pairs(pair_rules, Run(threads=2))
    assert pair_rules.allows(treated, controls).all()
    assert (np.diff(treated) >= 0).all()
    n_treated = int(study.is_treated.sum())
    everyone = np.indices((n_treated, study.n_units - n_treated)).reshape(2, -1)
    assert pair_rules.allows(*everyone).sum() == len(treated)
    return sorted(zip(treated.tolist(), controls.tolist(), strict=True))


def by_brute_force(data, exact=(), caliper=None, caliper_sd=None):
    limits = [(name, 0) for name in exact] + list((caliper or {}).items())
    limits += [(name, w * np.nanstd(data[name], ddof=1)) for name, w in (caliper_sd or {}).items()]
    is_treated = data["t"] == 1
    inside = np.ones((is_treated.sum(), (~is_treated).sum()), bool)
    for name, width in limits:
        treated, controls = data[name][is_treated, None], data[name][~is_treated]
        near = np.abs(treated - controls) <= width * (1 + 1e-9)
        inside &= near | (np.isnan(treated) & np.isnan(controls))
    return [tuple(pair) for pair in np.argwhere(inside).tolist()]


@pytest.mark.parametrize("with_gaps", [False, True])
def test_agrees_with_brute_force(with_gaps):
    n_listed = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        n_rows = int(rng.choice([2, 5, 30, 250]))
        data = {
            "group": rng.integers(0, 3, n_rows).astype(float),
            "site": rng.integers(0, 2, n_rows) * 1e9,
            "tenths": rng.integers(-10, 10, n_rows) / 10,
            "smooth": rng.normal(size=n_rows) * 1e-7,
            "large": 1e15 + rng.integers(0, 9, n_rows),
        }
        for values in data.values() if with_gaps and n_rows > 5 else ():
            values[rng.random(n_rows) < 0.15] = np.nan
        data["t"] = rng.permutation(np.append([0, 1], rng.random(n_rows - 2) < 0.4))
        widths = {"tenths": rng.integers(0, 8) / 10, "smooth": 1e-7, "large": 2.95}
        rules = {
            "exact": [name for name in ("group", "site") if rng.random() < 0.5],
            "caliper": {name: width for name, width in widths.items() if rng.random() < 0.5},
            "caliper_sd": {name: 0.8 for name in ("tenths", "smooth") if rng.random() < 0.3},
        }
        pairs = listed(data, "indicator", **rules)
        assert pairs == by_brute_force(data, **rules)
        n_listed += len(pairs)
    assert n_listed > 10_000


@pytest.mark.parametrize(("excess", "is_inside"), [(0, True), (5e-10, True), (2e-9, False)])
def test_the_edge_of_a_caliper(excess, is_inside):
    data = {"t": [1, 0, 0], "x": [0, 0.3 * (1 + excess), -0.3 * (1 + excess)]}
    assert len(listed(data, caliper={"x": 0.3})) == 2 * is_inside


def test_extreme_values_and_widths():
    data = {"t": [1, 1, 0, 0], "x": [1.7e308, -1.7e308, 1.6e308, -1.6e308], "same": [4] * 4}
    everyone = list(itertools.product(range(2), repeat=2))
    assert listed(data, caliper={"x": 1e308}) == [(0, 0), (1, 1)]
    assert listed(data, caliper={"x": np.finfo(float).max}) == [(0, 0), (1, 1)]
    assert listed(data, caliper_sd={"x": 0.5}) == [(0, 0), (1, 1)]
    assert listed(data, caliper={"x": np.inf}) == everyone
    assert listed(data, caliper_sd={"same": 0.1}) == everyone


def test_text_strata_and_dates():
    days = np.array(["2020-01-01", "2020-01-03", "2020-01-04", "2020-01-02"], "datetime64[D]")
    data = {"t": [1, 0, 0, 0], "day": days, "city": ["a", "a", "a", "b"]}
    assert listed(data, exact=["city"], caliper={"day": 2}) == [(0, 0)]
    with pytest.raises(fb.InputError, match="'city' holds text"):
        listed(data, caliper={"city": 1})


@pytest.mark.parametrize("n_calipers", [0, 1, 2])
def test_the_limit_on_pairs(monkeypatch, n_calipers):
    data = {"t": [1, 1, 0, 0, 0], "a": [0] * 5, "b": [0] * 5}
    caliper = dict.fromkeys("ab"[:n_calipers], 1)
    monkeypatch.setattr(allowed, "MOST_ALLOWED_PAIRS", 6)
    assert len(listed(data, caliper=caliper)) == 6
    monkeypatch.setattr(allowed, "MOST_ALLOWED_PAIRS", 5)
    with pytest.raises(fb.InputError, match="limit of 5"):
        listed(data, caliper=caliper)


@pytest.mark.parametrize("wrong", [0.2, ["age"], {"age": -1}, {"age": np.nan}, {"age": "2"}])
def test_bad_calipers(wrong):
    with pytest.raises(fb.InputError, match="caliper"):
        PairLimits.checked(caliper=wrong)
