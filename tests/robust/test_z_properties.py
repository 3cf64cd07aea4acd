"""The compiled search against enumeration of every matching."""

import itertools

import numpy as np
import pytest
from robust.studies import (
    AWKWARD_OUTCOMES,
    OUTCOMES,
    assert_attained,
    assert_extremes,
    enumerate_extremes,
    matchings,
    random_study,
)

import fastbalance as fb

pytestmark = pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")


@pytest.mark.parametrize("kind", OUTCOMES | AWKWARD_OUTCOMES)
def test_every_size_agrees_with_enumeration(kind):
    for seed in range(30):
        data, admissible = random_study(seed, (OUTCOMES | AWKWARD_OUTCOMES)[kind])
        expected = enumerate_extremes(data, admissible)
        curve = fb.robust_z_curve(data, "t", "y", admissible=admissible, backend="native")
        assert curve["n_pairs"].tolist() == list(expected)
        count = list(expected)[seed % len(expected)]
        alone = fb.robust_z_test(data, "t", "y", admissible=admissible, n_pairs=count)
        for test in (*curve.tests, alone):
            assert_extremes(test, expected[test.n_pairs])
            assert_attained(test, data, admissible)


def test_the_studies_cover_every_sign_case_and_need_branching():
    signs, methods = set(), set()
    for kind, seed in itertools.product(("tied", "raised"), range(50)):
        data, admissible = random_study(seed, OUTCOMES[kind])
        for test in fb.robust_z_curve(data, "t", "y", admissible=admissible).tests:
            signs.add((np.sign(test.min.z), np.sign(test.max.z)))
            methods.add(test.method)
    assert signs >= {(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1)}
    assert any("branching" in method for method in methods)


def test_mcnemar_agrees_with_enumeration():
    n_ranges = 0
    for seed in range(80):
        data, admissible = random_study(seed, lambda rng, t: rng.integers(0, 2, len(t)), 5)
        y, found = data["y"], {}
        for pairs in matchings(admissible):
            b, c = (sum(y[j] - y[i] == way for i, j in pairs) for way in (1, -1))
            if b + c:
                found.setdefault(b + c, []).append((b - c - 1) / np.sqrt(b + c))
        for count, values in found.items():
            test = fb.robust_mcnemar_test(data, "t", "y", admissible=admissible, n_discordant=count)
            assert_extremes(test, (min(values), max(values)))
            assert test.most_pairs == max(found)
            n_ranges += test.min.z < test.max.z
            for extreme in (test.min, test.max):
                treated, controls = extreme.pairs.T
                assert admissible[treated, controls - len(admissible)].all()
                assert len({*treated, *controls}) == 2 * count == 2 * sum(y[treated] != y[controls])
                assert extreme.z == (sum(y[controls] - y[treated]) - 1) / np.sqrt(count)
        most = max(found, default=0)
        with pytest.raises(fb.InfeasibleError, match=f"the most is {most},"):
            fb.robust_mcnemar_test(data, "t", "y", admissible=admissible, n_discordant=most + 1)
    assert n_ranges > 20
