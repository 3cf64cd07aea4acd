"""A small problem for each family and engine. As a script it solves them and prints the answers.

It needs only the required dependencies, so that it can also try a fresh install.
"""

import json

import numpy as np

import fastbalance as fb

COVARIATES = ["x0", "x1", "x2"]


def people(n_rows, *, n_levels=3, n_covariates=3, share=0.25, shift=0.3, seed=0):
    rng = np.random.default_rng(seed)
    treated = rng.random(n_rows) < share
    data = {f"x{i}": rng.normal(size=n_rows) + shift * treated for i in range(n_covariates)}
    data |= {name: rng.integers(n_levels, size=n_rows) for name in "abcd"}
    outcome = data["x0"] + rng.normal(size=n_rows)
    return data | {"t": treated, "y": outcome, "won": outcome > 0, "score": rng.random(n_rows)}


def panel(n_units, n_periods):
    return 100 + np.random.default_rng(0).normal(size=(n_units, n_periods)).cumsum(axis=1)


def network(n_nodes, n_arcs, dtype=np.int64):
    """Random arcs, and a dear ring that makes any supplies feasible."""
    rng = np.random.default_rng(0)
    ring, supplies = np.arange(n_nodes), rng.integers(-9, 10, n_nodes)
    supplies[0] -= supplies.sum()
    return {
        "tails": np.r_[rng.integers(n_nodes, size=n_arcs), ring],
        "heads": np.r_[rng.integers(n_nodes, size=n_arcs), np.roll(ring, 1)],
        "costs": np.r_[rng.uniform(0, 1000, n_arcs), np.full(n_nodes, 5000)].astype(dtype),
        "capacities": np.r_[rng.integers(1, 9, n_arcs), np.full(n_nodes, 10 * n_nodes)],
        "supplies": supplies,
    }


def problems():
    """Each problem's function, by its name in the package, and its arguments."""
    study = {"data": people(120), "treatment": "t"}
    matching = study | {"covariates": COVARIATES}
    shape = study["data"]["t"].sum(), (~study["data"]["t"]).sum()
    matrix = np.random.default_rng(0).random(shape)
    robust = study | {"outcome": "y", "caliper": {"x1": 0.1}}
    shifted = study["data"] | {"y": study["data"]["y"] + 9 * study["data"]["t"]}
    design = {"panel": panel(9, 12), "n_treated": 3}
    return {
        "select by flow": ("select", study | {"balance": ["a", "b"]}),
        "select by program": ("select", study | {"balance": list("abcd"), "ratio": 3}),
        "select by SCIP": ("select", study | {"balance": list("abc"), "backend": "scip"}),
        "match by flow": ("match", matching | {"balance": "a", "caliper": {"x0": 2}}),
        "match a subset": ("match", matching | {"balance": "a", "mode": "subset", "exact": "b"}),
        "match on a line": ("match", study | {"propensity": "score", "distance": "propensity"}),
        "balance on a line": ("match", study | {"propensity": "score", "balance": "a"}),
        "bands on a line": ("match", study | {"propensity": "score", "squared": True}),
        "match on a matrix": ("match", study | {"balance": "a", "distance": matrix}),
        "match by program": ("match", matching | {"balance": list("abc"), "mode": "near-fine"}),
        "design": ("design_experiment", design | {"conflicts": [(0, 1)], "share": (0.1, 0.9)}),
        "design per unit": ("design_experiment", design | {"estimator": "per-unit", "top": 2}),
        "robust z": ("robust_z_test", robust | {"n_pairs": 10}),
        "robust z of one sign": ("robust_z_test", robust | {"data": shifted, "n_pairs": 10}),
        "robust mcnemar": ("robust_mcnemar_test", robust | {"outcome": "won"}),
        "whole flow": ("min_cost_flow", network(12, 40)),
        "real flow": ("min_cost_flow", network(12, 40, np.float64)),
        "count cells": ("count_cells", {"codes": np.arange(60).reshape(-1, 2) % 7}),
        "score sets": (
            "score_sets",
            {"outcomes": panel(9, 12), "sets": np.array([[0, 1], [2, 5]]), "nonnegative": True},
        ),
    }


def solve(name, **options):
    """A number that stands for the answer, which must be proved."""
    function, arguments = problems()[name]
    result = getattr(fb, function)(**arguments, **options)
    if function == "count_cells":
        return float(result[0].sum(axis=1) @ result[1] ** 2)
    if function == "score_sets":
        return float(result.sum())
    assert result.status == "optimal"
    return float(result.max.z - result.min.z if "robust" in function else result.objective)


def solve_all(**options):
    return {name: solve(name, **options) for name in problems()}


if __name__ == "__main__":
    print(json.dumps(solve_all()))
