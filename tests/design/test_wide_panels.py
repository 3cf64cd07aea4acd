"""Outcomes that dwarf the penalty, against enumeration in exact arithmetic."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from design.panels import brute_force, factor_panel

import fastbalance as fb

pytestmark = [
    pytest.mark.filterwarnings("ignore::fastbalance.DataWarning"),
    pytest.mark.filterwarnings("ignore::fastbalance.NotProvedWarning"),
]


def solve_exactly(rows):
    """Gauss–Jordan on rows that end with their right-hand side. No pivot may be 0."""
    for at in range(len(rows)):
        pivot = rows[at] / rows[at, at]
        rows = rows - np.outer(rows[:, at], pivot)
        rows[at] = pivot
    return rows[:, -1]


def least_cost(gram, target, is_treated):
    """Of the contrast between `target` and weights on the controls, over every support."""
    costs = []
    for size in (1, 2, 3):
        for used in map(list, combinations(np.flatnonzero(is_treated == 0), size)):
            rows = np.full((size + 1, size + 2), Fraction(1))
            rows[:size, :size], rows[:size, -1] = gram[np.ix_(used, used)], gram[used] @ target
            rows[size, size] = Fraction(0)
            contrast = target.copy()
            contrast[used] = -solve_exactly(rows)[:size]
            if (contrast[used] <= 0).all():
                costs.append(contrast @ gram @ contrast)
    return min(costs)


def exact_objectives(outcomes, estimator):
    """For each two of five units, at a penalty of 1."""
    values = np.vectorize(Fraction)(outcomes)
    units = np.eye(5, dtype=int).astype(object)
    gram = values @ values.T / outcomes.shape[1] + units
    found = {}
    for i, j in combinations(range(5), 2):
        both = units[i] + units[j]
        if estimator == "one-way":
            found[i, j] = least_cost(gram, both * Fraction(1, 2), both)
        else:
            found[i, j] = sum(least_cost(gram, units[k], both) - 1 for k in (i, j)) / 2
    return found


def wide_panel(seed, size):
    random, outcomes = np.random.default_rng(seed), factor_panel(5, 3 + 5 * (seed % 2), seed)
    if seed % 3 == 0:
        outcomes[0] *= size
    elif seed % 3 == 1:
        outcomes[1, 1] = size
    else:
        outcomes *= size ** random.random((5, 1))
    return outcomes


def check(seed, size, estimator, backend="auto"):
    outcomes = wide_panel(seed, size)
    exact = exact_objectives(outcomes, estimator)
    least = float(min(exact.values()))
    design = fb.design_experiment(
        outcomes, n_treated=2, estimator=estimator, penalty=1, backend=backend
    )
    assert design.bound <= least * (1 + 1e-8)
    assert design.objective >= float(exact[tuple(design.treated)]) * (1 - 1e-6)
    assert not design.alternatives
    return design.status


@pytest.mark.parametrize("estimator", ["one-way", "per-unit"])
def test_bounds_are_true(estimator):
    for seed in range(5):
        check(seed, 5e8, estimator)


@pytest.mark.parametrize("backend", ["native", "scip"])
def test_a_clear_lead_is_still_proved(backend):
    assert [check(seed, 1e5, "one-way", backend) for seed in (1, 2)] == ["optimal"] * 2


@pytest.mark.parametrize("backend", ["native", "scip"])
def test_a_prohibitive_cost_only_rules_out_its_unit(backend):
    outcomes, cost = factor_panel(6, 8), dict(enumerate([1e30, 3, 1e16, 2, 4, 5]))
    rules = {"n_treated": 2, "cost": cost, "budget": 6}
    design = fb.design_experiment(outcomes, penalty=1, backend=backend, **rules)
    assert design.objective == pytest.approx(brute_force(outcomes, "two-way", 1, **rules)[0])
