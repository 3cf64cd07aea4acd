import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import maximum_bipartite_matching

from fastbalance.runtime.run import Run
from fastbalance.solvers.flow.native import solve_in_phases
from fastbalance.solvers.flow.network import Network


def network_of(tails, heads, costs, capacities, supplies):
    nodes = (np.array(ends, np.int32) for ends in (tails, heads))
    return Network(*nodes, *(np.array(x, np.int64) for x in (costs, capacities, supplies)))


@pytest.mark.parametrize("scale", [1, 2**33])
def test_random_networks_carry_a_certificate_and_agree_with_highs(scale):
    rng = np.random.default_rng(0)
    statuses = set()
    for _ in range(150):
        nodes, arcs = rng.integers(1, 12), rng.integers(1, 50)
        tails, heads = rng.integers(nodes, size=(2, arcs))
        costs, capacities = rng.integers(-4, 9, arcs), rng.integers(0, 6, arcs)
        supplies = rng.integers(-3, 4, nodes)
        supplies[0] -= supplies.sum()
        network = network_of(tails, heads, costs, capacities * scale, supplies * scale)
        found = solve_in_phases(network, Run())
        incidence = np.eye(nodes, dtype=int)[:, tails] - np.eye(nodes, dtype=int)[:, heads]
        peer = linprog(costs, A_eq=incidence, b_eq=supplies, bounds=[(0, c) for c in capacities])
        statuses.add(found.status)
        assert found.status == ("optimal" if peer.success else "infeasible")
        if not peer.success:
            leaving = found.blocked[tails] & ~found.blocked[heads]
            assert supplies[found.blocked].sum() > capacities[leaving].sum()
            continue
        assert costs @ found.flow == round(peer.fun) * scale
        assert (incidence @ found.flow == network.supplies).all()
        assert ((found.flow >= 0) & (found.flow <= network.capacities)).all()
        reduced = costs - found.potentials[tails] + found.potentials[heads]
        assert (reduced[found.flow < network.capacities] >= 0).all()
        assert (reduced[found.flow > 0] <= 0).all()
    assert statuses == {"optimal", "infeasible"}


def test_an_infeasible_network_gets_a_maximum_flow():
    rng = np.random.default_rng(1)
    left, right = rng.integers(3000, size=8000), rng.integers(3500, size=8000)
    supplies = np.repeat([1, -1], [3000, 3500])
    network = network_of(left, right + 3000, np.zeros(8000), np.ones(8000), supplies)
    graph = sparse.csr_array((np.ones(8000), (left, right)))
    most = (maximum_bipartite_matching(graph) >= 0).sum()
    assert solve_in_phases(network, Run()).flow.sum() == most


def test_no_time_stops_it():
    assert solve_in_phases(network_of([0], [1], [1], [1], [1, -1]), Run(time_limit=0)).status == (
        "stopped"
    )


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (([2], [1], [1], [1], [1, -1]), "tail"),
        (([0], [-1], [1], [1], [1, -1]), "head"),
        (([0], [1], [1, 1], [1], [1, -1]), "length"),
        (([0], [1], [1], [-1], [1, -1]), "negative"),
        (([0], [1], [-(2**63)], [1], [1, -1]), "overflow"),
        (([0, 0], [1, 1], [-1, -1], [2**62, 2**62], [0, 0]), "overflow"),
    ],
)
def test_bad_arrays_are_refused(arrays, message):
    with pytest.raises(ValueError, match=message):
        solve_in_phases(network_of(*arrays), Run())
