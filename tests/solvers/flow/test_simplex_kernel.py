import math

import numpy as np
import pytest
from flow.networks import assert_certified, assignment, by_highs, random_network
from scipy.optimize import linear_sum_assignment

import fastbalance as fb
from fastbalance import _core
from fastbalance.runtime.run import Run


def test_agrees_with_highs():
    endings = set()
    for seed in range(400):
        network = random_network(seed)
        expected = by_highs(network)
        endings.add(expected if isinstance(expected, str) else "optimal")
        if expected == "infeasible":
            with pytest.raises(fb.InfeasibleError, match=r"need [1-9]\d* more capacity"):
                fb.min_cost_flow(**network)
        elif expected == "unbounded":
            with pytest.raises(fb.InputError, match="unbounded"):
                fb.min_cost_flow(**network)
        else:
            result = fb.min_cost_flow(**network)
            assert result.objective == result.bound == pytest.approx(expected, abs=1e-9)
            assert_certified(network, result)
    assert endings == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("scale", [1e-300, 1e-9, 1, 1e12, 1e250])
def test_any_scale_gives_the_same_flow(scale):
    costs = np.random.default_rng(1).random((60, 60))
    flow = fb.min_cost_flow(**assignment(costs * scale)).flow
    assert (flow.reshape(60, 60).argmax(axis=1) == linear_sum_assignment(costs)[1]).all()


@pytest.mark.parametrize("prohibitive", [1e12, 1e30, 1e250])
def test_tiny_costs_beside_prohibitive_ones(prohibitive):
    rng = np.random.default_rng(2)
    costs = np.where(rng.random((40, 40)) < 0.5, np.inf, rng.random((40, 40)) * 1e-9)
    result = fb.min_cost_flow(**assignment(np.minimum(costs, prohibitive)))
    assert math.isclose(result.objective, costs[linear_sum_assignment(costs)].sum(), rel_tol=1e-12)


@pytest.mark.parametrize(
    "change",
    [
        {"tails": np.array([2], np.int32)},
        {"heads": np.array([-1], np.int32)},
        {"heads": np.zeros((1, 1), np.int32)},
        {"costs": np.array([np.nan])},
        {"costs": np.array([2**62])},
        {"costs": np.zeros(2)},
        {"capacities": np.array([-1])},
        {"supplies": np.array([1, 0])},
        {"supplies": np.array([-(2**63), 2**62, 2**62])},
    ],
)
def test_kernel_refuses_bad_arrays(change):
    arrays = {
        "tails": np.array([0], np.int32),
        "heads": np.array([1], np.int32),
        "costs": np.array([1.0]),
        "capacities": np.array([1]),
        "supplies": np.array([1, -1]),
    } | change
    kernel = _core.integer_simplex if arrays["costs"].dtype.kind == "i" else _core.real_simplex
    with pytest.raises(ValueError, match="node|dimensions|cost|length|capacity|supplies"):
        kernel(**arrays, monitor=Run().monitor())
