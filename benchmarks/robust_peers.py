"""The extremes of the robust Z by the published method, on SCIP."""

import math

import numpy as np

from benchmarks.case import Outcome

TOLERANCE = 5e-7
SCIP_SETTINGS = {
    "limits/solutions": 1,
    "numerics/feastol": 1e-7,
    "nlp/disable": True,
    "presolving/donotmultaggr": True,  # or presolving multiplies the square out again
    "separating/aggregation/freq": -1,
}


def by_bisection(problem):
    """The published method: bisect on γ, asking SCIP each time whether a matching reaches it."""
    data = problem["data"].reset_index(names="unit")
    is_treated = data[problem["treatment"]] == 1
    pairs = data[is_treated].merge(data[~is_treated], on=problem["exact"])
    for name, width in problem["caliper"].items():
        pairs = pairs[(pairs[f"{name}_x"] - pairs[f"{name}_y"]).abs() <= width * (1 + 1e-9)]
    pairs = pairs.reset_index()
    d = (pairs.outcome_x - pairs.outcome_y).to_numpy(float)
    shared = [rows for end in ("unit_x", "unit_y") for rows in pairs.groupby(end).indices.values()]
    sides = (greatest_z(sign * d / d.std(), shared, problem["n_pairs"]) for sign in (-1, 1))
    return Outcome(float(sum(sides)))


def greatest_z(d, shared, count):
    """For a side on which some sum is positive. A matching found lifts γ to its own Z."""
    low, high = 0.0, math.inf
    while low < high * (1 - TOLERANCE):
        gamma = 2 * low + 1 if high == math.inf else (low + high) / 2
        found = reaches(d, shared, count, gamma)
        if found is None:
            high = gamma
        else:
            low = max(gamma, math.sqrt(count) * found.mean() / found.std())
    return low


def reaches(d, shared, count, gamma):
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    model.setParams(SCIP_SETTINGS)
    chosen = [model.addVar(vtype="B") for _ in d]
    for rows in shared:
        model.addCons(quicksum(chosen[row] for row in rows) <= 1)
    model.addCons(quicksum(chosen) == count)
    # A variable for S keeps the square to one term, which is far quicker than multiplying it out.
    total = model.addVar(ub=np.sort(d)[-count:].sum())
    model.addCons(quicksum(x * pair for x, pair in zip(d, chosen, strict=True)) == total)
    squares = quicksum(x * x * pair for x, pair in zip(d, chosen, strict=True))
    square = model.addVar()
    model.addCons(square <= total * total)
    # The constraint goes in as an objective that must reach 0. With no objective to guide its
    # branching, SCIP is hundreds of times slower.
    model.setObjective((1 + gamma**2 / count) * square - gamma**2 * squares, "maximize")
    model.setObjlimit(0)
    model.optimize()
    if model.getStatus() == "infeasible":
        return None
    return d[[model.getVal(pair) > 0.5 for pair in chosen]]
