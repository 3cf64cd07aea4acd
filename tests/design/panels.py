"""Panels, and answers worked out with none of the package's code."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.optimize import nnls

ESTIMATORS = ("two-way", "one-way", "per-unit")
COLUMNS = {"unit": "store", "time": "week", "outcome": "sales"}


def factor_panel(n_units, n_periods, seed=0, noise=0.5):
    random = np.random.default_rng(seed)
    common = random.normal(size=(n_units, 2)) @ random.normal(size=(2, n_periods))
    level = random.normal(10, 0.5, size=(n_units, 1))
    return level + common + noise * random.normal(size=(n_units, n_periods))


def long_table(outcomes, periods=None):
    n_units, n_periods = outcomes.shape
    periods = range(1, n_periods + 1) if periods is None else periods
    return pd.DataFrame(
        {
            "store": np.repeat([f"s{unit:02}" for unit in range(n_units)], n_periods),
            "week": list(periods) * n_units,
            "sales": outcomes.ravel(),
        }
    )


def _least_cost(columns, target, sides, penalty, nonnegative):
    """The least mean (columns·w − target)² + penalty·|w|², where each side's weights sum to 1."""
    n_periods, size = columns.shape
    matrix = np.vstack([columns / np.sqrt(n_periods * penalty), np.eye(size)])
    goal = np.concatenate([target / np.sqrt(n_periods * penalty), np.zeros(size)])
    used = np.ones(size, bool)
    if nonnegative:
        # Heavy rows hold the sums while NNLS finds which weights are in use.
        heavy = 1e5 * np.abs(matrix).max()
        stacked = np.vstack([heavy * sides, matrix]), np.r_[[heavy] * len(sides), goal]
        used = nnls(*stacked, maxiter=100 * size)[0] > 0
    matrix, sides = matrix[:, used], sides[:, used]
    system = np.block([[matrix.T @ matrix, sides.T], [sides, np.zeros((len(sides),) * 2)]])
    weights = np.linalg.solve(system, np.r_[matrix.T @ goal, np.ones(len(sides))])[: used.sum()]
    return penalty * np.square(matrix @ weights - goal).sum()


def direct_objective(outcomes, treated, estimator, penalty, nonnegative=True):
    outcomes = outcomes - outcomes.mean(axis=0)
    chosen = np.isin(np.arange(len(outcomes)), treated)
    if estimator == "two-way":
        signed, sides = outcomes.T * np.where(chosen, 1, -1), np.array([chosen, ~chosen], float)
        return _least_cost(signed, np.zeros(len(signed)), sides, penalty, nonnegative)
    controls = outcomes[~chosen].T
    targets = outcomes[chosen] if estimator == "per-unit" else [outcomes[chosen].mean(axis=0)]
    sides = np.ones((1, controls.shape[1]))
    costs = [_least_cost(controls, target, sides, penalty, nonnegative) for target in targets]
    return np.mean(costs) + (estimator == "one-way") * penalty / chosen.sum()


def allowed_sets(
    outcomes, n_treated, include=(), exclude=(), cost=None, budget=None, share=None, conflicts=()
):
    n_units = len(outcomes)
    low, high = (n_treated,) * 2 if isinstance(n_treated, int) else n_treated or (1, n_units - 1)
    for size in range(low, min(high, n_units - 1) + 1):
        for units in map(set, combinations(range(n_units), size)):
            if (
                units >= set(include)
                and not units & set(exclude)
                and (cost is None or sum(cost[unit] for unit in units) <= budget)
                and (not share or share[0] <= outcomes[[*units]].sum() / outcomes.sum() <= share[1])
                and not any(units >= set(pair) for pair in conflicts)
            ):
                yield sorted(units)


def brute_force(outcomes, estimator, penalty, nonnegative=True, **rules):
    """Every allowed set's objective, least first."""
    return sorted(
        direct_objective(outcomes, units, estimator, penalty, nonnegative)
        for units in allowed_sets(outcomes, **rules)
    )


def random_rules(random, n_units):
    order = random.permutation(n_units).tolist()
    size = int(random.integers(1, n_units))
    rules = {"n_treated": [size, size, (max(size - 2, 1), size), None][random.integers(4)]}
    options = [
        {"include": order[:1]},
        {"exclude": order[1:3]},
        {"cost": dict(enumerate(random.integers(0, 9, n_units).tolist())), "budget": 4 * size},
        {"share": tuple(np.clip(size / n_units + np.array([-0.02, 0.01]), 0, 1))},
        {"conflicts": [tuple(random.choice(n_units, 2, replace=False)) for _ in range(3)]},
    ]
    for option in options:
        if random.random() < 0.3:
            rules |= option
    return rules
