"""McNemar's sweep over sorted units, against the matching of listed pairs."""

import numpy as np
import pytest

import fastbalance as fb


def facts(data, **arguments):
    try:
        test = fb.robust_mcnemar_test(data, "t", "y", missing="indicator", **arguments)
    except fb.InfeasibleError as error:
        return str(error).partition("To allow more")[0]
    return test.min.z, test.max.z, test.most_pairs, test.n_allowed


@pytest.mark.parametrize("seed", range(60))
def test_the_sweep_agrees_with_the_listed_pairs(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([4, 12, 200]))
    t = np.append([True, False], rng.random(n - 2) < rng.uniform(0.2, 0.8))
    age = rng.gamma(4, 3, n).round(seed % 2) + 3 * t
    age[2:][rng.random(n - 2) < 0.1 * (seed % 3)] = np.nan
    y = rng.random(n) < rng.choice([0, 0.2, 0.5, 1], p=[0.05, 0.45, 0.45, 0.05])
    data = {"t": t, "y": y, "age": age, "site": rng.integers(1 + seed % 7, size=n)}
    rules = {"exact": "site"} | ({"caliper": {"age": seed % 4}} if seed % 5 else {})
    everything = np.ones((t.sum(), n - t.sum()), bool)
    for count in (None, 1, 1 + n // 10):
        listed = facts(data, n_discordant=count, admissible=everything, **rules)
        assert facts(data, n_discordant=count, **rules) == listed


@pytest.mark.parametrize("rules", [{}, {"caliper": {"age": 100}}], ids=["none", "caliper"])
def test_the_limit_on_listed_pairs_does_not_apply(rules):
    rows = np.arange(40_000)
    data = {"t": rows % 2, "y": rows % 8 < 3, "age": rows % 50}
    test = fb.robust_mcnemar_test(data, "t", "y", **rules)
    assert (test.most_pairs, test.n_allowed) == (15_000, 15_000 * 10_000 + 5_000 * 10_000)
