"""Panels for the design benchmarks, as units × periods arrays."""

import numpy as np

from benchmarks.case import SHARED_DATA
from fastbalance.base.arrays import Floats

ESTIMATORS = ("two-way", "one-way", "per-unit")


def _pivoted(name: str) -> Floats:
    import pandas as pd

    table = pd.read_csv(SHARED_DATA / name)
    unit, time, outcome = table.columns
    table = table[table[unit] != "District of Columbia"]
    return table.pivot(index=unit, columns=time, values=outcome).to_numpy()


def yearly_unemployment() -> Floats:
    """50 states × 40 years, from the Current Population Survey."""
    return _pivoted("urate_cps.csv")


def monthly_unemployment() -> Floats:
    """50 states × 566 months, from the Bureau of Labor Statistics. Smooth, and nearly low-rank."""
    return _pivoted("bls_state_unemployment_monthly.csv")


def generated_panel(n_units: int, n_periods: int) -> Floats:
    """Levels, five shared random walks, and noise whose size differs by unit."""
    random = np.random.default_rng(0)
    trends = random.normal(size=(5, n_periods)).cumsum(axis=1) / 5
    shared = random.normal(10, 1, (n_units, 1)) + random.normal(size=(n_units, 5)) @ trends
    return shared + random.normal(size=shared.shape) * random.uniform(0.3, 1, (n_units, 1))


def penalty_of(outcomes: Floats) -> float:
    return float(outcomes.var(axis=1).mean())


def random_sets(random: np.random.Generator, count: int, n_units: int, size: int) -> np.ndarray:
    sets = np.empty((0, size), np.int64)
    while len(sets) < count:
        drawn = np.sort(random.integers(n_units, size=(count, size)), axis=1)
        sets = np.vstack([sets, drawn[np.diff(drawn, axis=1).all(axis=1)]])
    return sets[:count]
