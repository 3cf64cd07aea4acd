"""The studies that the matching benchmarks solve, as plain arrays."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.case import SHARED_DATA


@dataclass(frozen=True)
class Study:
    data: Any
    covariates: list[str]
    balance: list[str]
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def is_treated(self) -> np.ndarray:
        return np.asarray(self.data["z"]) == 1

    @property
    def ratio(self) -> int:
        return self.options.get("ratio", 1)

    def points(self) -> np.ndarray:
        return np.column_stack([self.data[name] for name in self.covariates]).astype(np.float64)

    def levels(self) -> list[np.ndarray]:
        return [np.unique(self.data[name], return_inverse=True)[1] for name in self.balance]


def generated(
    n_treated: int,
    n_controls: int,
    levels: tuple[int, ...] = (50,),
    *,
    dimensions: int = 8,
    shift: float = 0.25,
    ratio: int = 1,
    values: int | None = None,
) -> Study:
    """Normal covariates, or with `values` only that many each. Fine balance is always feasible."""
    random, n_units = np.random.default_rng(0), n_treated + n_controls
    is_treated = np.arange(n_units) < n_treated
    points = random.normal(size=(dimensions, n_units)) + shift * is_treated
    if values is not None:
        points = np.clip(np.floor(points + values / 2), 0, values - 1)
    data = {"z": is_treated, **{f"x{k}": column for k, column in enumerate(points)}}
    for k, n_levels in enumerate(levels):
        codes = random.integers(n_levels, size=n_units)
        codes[n_treated : (1 + ratio) * n_treated] = np.tile(codes[:n_treated], ratio)
        data[f"b{k}"] = codes
    order = random.permutation(n_units)
    return Study(
        {name: column[order] for name, column in data.items()},
        [f"x{k}" for k in range(dimensions)],
        [f"b{k}" for k in range(len(levels))],
        {"ratio": ratio},
    )


def scored(n_rows: int, n_levels: int = 0, **options: Any) -> Study:
    random = np.random.default_rng(0)
    scores = 1 / (1 + np.exp(1.6 - random.normal(size=n_rows)))
    data = {"z": random.random(n_rows) < scores, "score": scores}
    if n_levels:
        data["b"] = random.integers(n_levels, size=n_rows)
    options |= {"propensity": "score", "distance": "propensity"}
    return Study(data, [], ["b"] * (n_levels > 0), options)


def real(
    name: str, treatment: str, covariates: str, balance: str, step: int = 1, **options: Any
) -> Study:
    table = pd.read_csv(SHARED_DATA / name).iloc[::step]
    table = table.assign(z=table[treatment].isin([1, "Yes", "yes"]))
    return Study(table, covariates.split(), balance.split(), options)
