"""The flow along one score, against the general kernel on the same matches."""

import numpy as np
import pytest

import fastbalance as fb
from fastbalance import _core
from fastbalance.balance.matching.hub_network import HubNetwork
from fastbalance.runtime.run import Run

OPTIONS = {
    "fine": {"balance": "even"},
    "ratio": {"balance": "even", "ratio": 2},
    "near-fine": {"balance": "short", "mode": "near-fine"},
    "subset": {"balance": "short", "mode": "subset"},
    "refined": {"balance": ["short", "even"], "mode": "refined"},
    "penalty": {"balance": "short", "imbalance_penalty": 0.3},
    "strata": {"balance": "short", "mode": "near-fine", "exact": "site"},
    "subset in strata": {"balance": "short", "mode": "subset", "exact": "site"},
    "caliper": {"balance": "short", "mode": "subset", "caliper": {"x": 0.4}},
}


def people(seed, n, decimals):
    random = np.random.default_rng(seed)
    is_treated = np.arange(n) < n // 6
    x = np.round(random.normal(size=n) + 0.5 * is_treated, decimals)
    leaning = x + random.normal(size=n)
    return {
        "z": is_treated,
        "x": x,
        "even": np.where(is_treated, np.arange(n) % 3, leaning.argsort().argsort() * 3 // n),
        "short": np.digitize(leaning + 2 * is_treated, [-1, 2.5]),
        "site": np.arange(n) % 2,
    }


# The larger size starts from the prices of a coarser line.
@pytest.mark.parametrize(("n", "seeds"), [(60, 8), (2400, 1)])
@pytest.mark.parametrize("decimals", [1, 9], ids=["ties", "distinct"])
@pytest.mark.parametrize("case", OPTIONS)
def test_the_line_agrees_with_the_general_kernel(case, decimals, n, seeds):
    methods = set()
    for seed in range(seeds):
        data = people(seed, n, decimals)
        z, x = data["z"], data["x"]
        on_line = fb.match(data, "z", ["x"], distance="euclidean", **OPTIONS[case])
        listed = fb.match(data, "z", distance=np.abs(x[z, None] - x[~z]), **OPTIONS[case])
        assert on_line.status == listed.status == "optimal"
        assert len(on_line.treated) == len(listed.treated)
        assert on_line.objective == pytest.approx(listed.objective, rel=1e-9, abs=1e-12)
        assert "sorted scores" not in listed.method
        methods.add(on_line.method)
    assert "minimum-cost flow along the sorted scores" in methods


NETWORK = HubNetwork(
    row_supplies=np.array([1]),
    control_capacities=np.array([1, 1]),
    control_hubs=np.array([0, 1], np.int32),
    hub_supplies=np.array([0, -1]),
)


def flow_on_line(units=(1, 0, 2), positions=(0.0, 0.1, 5.0), strata=(0, 0, 0)):
    line = np.array(units, np.int32), np.array(positions), np.array(strata, np.int32)
    return _core.flow_on_line(NETWORK, np.zeros(0), *line, Run().monitor())


def test_a_row_passes_the_nearer_control_for_the_level_in_demand():
    assert flow_on_line()[0].tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"units": (1, 0, 3)}, "out of range"),
        ({"units": (1, 0, 1)}, "twice"),
        ({"units": (1, 2), "positions": (0.0, 1.0), "strata": (0, 0)}, "not on the line"),
        ({"positions": (0.0, 2.0, 1.0)}, "out of order"),
        ({"positions": (0.0, 1.0, np.nan)}, "missing"),
        ({"strata": (0, 0)}, "differ in length"),
        ({"strata": (0, 0, 1)}, "infeasible"),
    ],
)
def test_a_malformed_line_is_refused(fault, message):
    with pytest.raises(ValueError, match=message):
        flow_on_line(**fault)
