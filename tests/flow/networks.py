"""Random networks, and a second solver for them."""

import numpy as np
from scipy.optimize import linprog


def random_network(seed):
    """Small and awkward: loops, parallel arcs, ties, negative costs and bounds, no capacity."""
    rng = np.random.default_rng(seed)
    n_nodes, n_arcs = rng.integers(1, 12), rng.integers(1, 45)
    lower = rng.integers(-2, 3, n_arcs) * (rng.random(n_arcs) < 0.2)
    capacities = (lower + rng.integers(0, 7, n_arcs)).astype(float)
    capacities[rng.random(n_arcs) < rng.choice([0, 0.3])] = np.inf
    supplies = rng.integers(0, 4, n_nodes)
    return {
        "tails": rng.integers(0, n_nodes, n_arcs),
        "heads": rng.integers(0, n_nodes, n_arcs),
        "costs": rng.integers(-2, 5, n_arcs) if seed % 2 else rng.normal(0.7, 1, n_arcs),
        "capacities": capacities,
        "supplies": supplies - rng.permutation(supplies),
        "lower": lower,
    }


def incidence(network):
    nodes = np.arange(len(network["supplies"]))[:, None]
    return (nodes == network["tails"]).astype(int) - (nodes == network["heads"])


def by_highs(network):
    """The least cost, "infeasible" or "unbounded"."""
    bounds = np.column_stack([network["lower"], network["capacities"]])
    rows = {"A_eq": incidence(network), "b_eq": network["supplies"], "bounds": bounds}
    answer = linprog(network["costs"], **rows)
    if answer.status == 0:
        return answer.fun
    return "unbounded" if linprog(0 * network["costs"], **rows).status == 0 else "infeasible"


def assert_certified(network, result):
    flow, potentials = result.flow, result.potentials
    assert (incidence(network) @ flow == network["supplies"]).all()
    assert ((network["lower"] <= flow) & (flow <= network["capacities"])).all()
    reduced = network["costs"] - potentials[network["tails"]] + potentials[network["heads"]]
    slack = 1e-12 * np.abs(network["costs"]).max()
    assert (reduced[flow < network["capacities"]] >= -slack).all()
    assert (reduced[flow > network["lower"]] <= slack).all()


def assignment(costs):
    n = len(costs)
    rows, columns = np.divmod(np.arange(n * n), n)
    return {
        "tails": rows,
        "heads": n + columns,
        "costs": costs.ravel(),
        "capacities": 1,
        "supplies": np.repeat([1, -1], n),
    }


def large_network(n_nodes):
    rng = np.random.default_rng(0)
    n_arcs = 15 * n_nodes
    supplies = rng.integers(0, 5, n_nodes)
    return {
        "tails": rng.integers(0, n_nodes, n_arcs),
        "heads": rng.integers(0, n_nodes, n_arcs),
        "costs": rng.random(n_arcs) - 0.1,
        "capacities": rng.integers(5, 20, n_arcs),
        "supplies": supplies - rng.permutation(supplies),
    }
