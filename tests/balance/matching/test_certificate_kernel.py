"""The kernel's prices, checked against every pair of problems too large to enumerate."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from fastbalance.balance.matching.flow import assignment
from fastbalance.balance.matching.flow.assignment import assign
from fastbalance.balance.matching.hub_network import HubNetwork
from fastbalance.pairs.index import PairIndex
from fastbalance.pairs.space import Matrix, PairRules, PairSpace, Points
from fastbalance.runtime.run import Run

SHAPES = {
    "usual": {},
    "poor overlap": {"shift": 1.5},
    "tight pool": {"n_controls": 680},
    "ratio": {"ratio": 3},
    "many covariates": {"dimensions": 40},
    "a line": {"dimensions": 1},
    "a line with ties": {"dimensions": 1, "rounded": True},
    "a line, listed": {"dimensions": 1, "listed": True},
    "a line, squared": {"dimensions": 1, "squared": True},
    "ties": {"rounded": True},
    "squared": {"squared": True},
    "far from the origin": {"offset": 1e7},
    "tiny": {"scale": 1e-30},
    "huge": {"scale": 1e40},
    "many levels": {"n_levels": 200},
    "a matrix": {"listed": True},
}


def make(
    n_controls=2400,
    n_levels=12,
    dimensions=5,
    ratio=1,
    shift=0.3,
    offset=0.0,
    scale=1.0,
    rounded=False,
    squared=False,
    listed=False,
):
    random, n_rows = np.random.default_rng(1), 600
    rows, controls = (random.normal(size=(n, dimensions)) for n in (n_rows, n_controls))
    rows, controls = (np.round(x) if rounded else x for x in (rows + shift, controls))
    rows, controls = rows * scale + offset, controls * scale + offset
    costs = cdist(rows, controls) ** (1 + squared)
    hubs = random.integers(n_levels, size=n_controls).astype(np.int32)
    network = HubNetwork(
        row_supplies=np.full(n_rows, ratio),
        control_capacities=np.ones(n_controls, np.int64),
        control_hubs=hubs,
        hub_supplies=-np.bincount(hubs[: ratio * n_rows], minlength=n_levels),
    )
    geometry = Matrix.of_dense(costs) if listed else Points(rows, controls, squared)
    return network, PairSpace(PairRules.allowing_all(*costs.shape), geometry), costs


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("work", "tolerance"), [(2**60, 1e-11), (-1, 2e-10)], ids=["paths", "auction"]
)
def test_the_prices_prove_the_flow_optimal(shape, work, tolerance, monkeypatch):
    monkeypatch.setattr(assignment, "path_work", lambda supply: work)
    network, space, costs = make(**SHAPES[shape])
    check_prices(network, assign(network, PairIndex(space, Run(threads=2))), costs, tolerance)


@pytest.mark.parametrize("shape", ["usual", "many covariates", "squared", "far from the origin"])
@pytest.mark.parametrize("vectors", ["baseline", "avx2"])
def test_narrower_vectors_prove_it_too(shape, vectors, monkeypatch):
    monkeypatch.setenv("FASTBALANCE_VECTORS", vectors)
    network, space, costs = make(**SHAPES[shape])
    check_prices(network, assign(network, PairIndex(space, Run())), costs, 2e-10)


def check_prices(network, flow, costs, tolerance):
    rows, controls, hubs = flow.pairs.rows, flow.pairs.controls, network.control_hubs
    assert np.array_equal(np.bincount(rows, flow.amounts), network.row_supplies)
    assert np.bincount(controls, flow.amounts).max() == 1
    taken = np.bincount(hubs[controls], minlength=len(network.hub_supplies))
    assert np.array_equal(taken, -network.hub_supplies)

    capacity_duals = flow.control_prices - flow.hub_prices[hubs]
    assert capacity_duals.min() >= 0
    least = (costs + flow.control_prices).min(axis=1)
    bound = (
        least @ network.row_supplies - capacity_duals.sum() + flow.hub_prices @ network.hub_supplies
    )
    assert costs[rows, controls].sum() == pytest.approx(bound, rel=tolerance, abs=0)


@pytest.mark.parametrize(
    "fault",
    [
        {"control_hubs": np.full(2400, 99, np.int32)},
        {"control_hubs": np.zeros(5, np.int32)},
        {"row_supplies": np.full(600, -1)},
        {"row_supplies": np.full(600, 2**40)},
        {"row_supplies": np.full(600, 2)},
        {"row_exits": np.full(600, 12, np.int32)},
        {"arc_tails": np.zeros(1, np.int32)},
        {"control_capacities": np.array(["a"])},
    ],
    ids=lambda fault: next(iter(fault)),
)
def test_a_malformed_network_is_refused(fault):
    network, space, _ = make()
    with pytest.raises((ValueError, TypeError)):
        assign(HubNetwork(**vars(network) | fault), PairIndex(space, Run()))


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_a_point_that_is_not_usable_is_refused(value):
    _, space, _ = make()
    space.geometry.controls[7, 0] = value
    with pytest.raises(ValueError, match="coordinate"):
        PairIndex(space, Run()).cheapest(np.zeros(2400), 1)
