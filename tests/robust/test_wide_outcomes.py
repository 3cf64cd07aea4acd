"""Outcomes that span many orders, against enumeration in exact arithmetic."""

import numpy as np
import pytest
from robust.studies import assert_extremes, enumerate_extremes, random_study

import fastbalance as fb

pytestmark = pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")


def with_a_code_on_both_sides(rng, t):
    return np.where(rng.random(len(t)) < 0.35, 1e16, rng.normal(size=len(t)) + t)


def of_every_size_and_sign(rng, t):
    return rng.choice([-1, 1], len(t)) * 10.0 ** rng.uniform(-30, 30, len(t))


def test_huge_differences_that_cancel_do_not_hide_small_ones():
    for seed in (55, 60, 101, 125, 199, *range(10)):
        data, admissible = random_study(seed, with_a_code_on_both_sides, 5)
        expected = enumerate_extremes(data, admissible)
        for test in fb.robust_z_curve(data, "t", "y", admissible=admissible).tests:
            assert_extremes(test, expected[test.n_pairs])


@pytest.mark.filterwarnings("ignore::fastbalance.NotProvedWarning")
@pytest.mark.parametrize("outcomes", [with_a_code_on_both_sides, of_every_size_and_sign])
def test_scips_bounds_are_true(outcomes):
    for seed in range(4):
        data, admissible = random_study(seed, outcomes, 4)
        test = fb.robust_z_test(data, "t", "y", admissible=admissible, backend="scip")
        least, greatest = enumerate_extremes(data, admissible)[test.n_pairs]
        assert test.min.bound <= least or test.min.bound == pytest.approx(least)
        assert test.max.bound >= greatest or test.max.bound == pytest.approx(greatest)
