"""Arc costs that span many orders, against enumeration in exact arithmetic."""

from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from flow.networks import assignment

import fastbalance as fb

HUGE_COSTS = {
    "forbidden": lambda rng: rng.choice([1e9, 1e16, 1e100]),
    "tiers": lambda rng: rng.choice([1e5, 1e10, 1e20, 1e40], (4, 4)),
    "rewards": lambda rng: -1e16,
    "every size": lambda rng: 10.0 ** rng.uniform(-20, 20, (4, 4)),
}


def least_assignment(costs):
    rows = [list(map(Fraction, row)) for row in costs.tolist()]
    orders = permutations(range(len(rows)))
    return float(min(sum(map(list.__getitem__, rows, order)) for order in orders))


@pytest.mark.parametrize("kind", HUGE_COSTS)
def test_the_optimum_is_proved(kind, backend):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        costs = np.where(rng.random((4, 4)) < 0.4, HUGE_COSTS[kind](rng), rng.random((4, 4)))
        least = least_assignment(costs)
        result = fb.min_cost_flow(**assignment(costs), backend=backend)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(least, rel=1e-9, abs=0)
        assert result.bound <= least + 1e-14 * abs(least)


@pytest.mark.filterwarnings("ignore::fastbalance.NotProvedWarning")
@pytest.mark.parametrize("huge", [1e16, 1e40])
def test_costs_that_cancel_leave_a_true_bound(huge, backend):
    for seed in range(8):
        costs = np.random.default_rng(seed).random((4, 4))
        costs[0], costs[1] = huge, -huge
        result = fb.min_cost_flow(**assignment(costs), backend=backend)
        assert result.bound <= least_assignment(costs) * (1 + 1e-14)
        assert (result.status == "optimal") == (result.gap <= 1e-9)
