"""Selection worked out on the rows themselves, with none of the library's code."""

from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd


def random_table(rng, n_treated, n_controls, levels):
    treat = rng.permutation(np.repeat([1, 0], [n_treated, n_controls]))
    columns = {f"x{p}": rng.integers(k, size=len(treat)) for p, k in enumerate(levels)}
    return pd.DataFrame({"treat": treat, **columns})


def imbalances(rows, treated, controls, ratio, nested=False):
    """One number for each column; if nested, for the columns up to it crossed."""
    found = []
    for p in range(len(rows[0])):
        surplus = Counter()
        for units, weight in ((treated, -ratio), (controls, 1)):
            for unit in units:
                surplus[rows[unit][0 if nested else p : p + 1]] += weight
        found.append(sum(map(abs, surplus.values())))
    return found


def rows_of(table, columns):
    return list(table[columns].itertuples(index=False, name=None))


def best_by_enumeration(table, columns, ratio, mode):
    """The treated kept, the imbalance, or the nested imbalances; None if infeasible."""
    rows = rows_of(table, columns)
    treated, controls = np.flatnonzero(table.treat == 1), np.flatnonzero(table.treat == 0)
    if mode == "subset":

        def margins(units, copies):
            return tuple(
                tuple(sorted(x * copies)) for x in zip(*(rows[u] for u in units), strict=True)
            )

        for size in range(len(treated), 0, -1):
            wanted = {margins(units, ratio) for units in combinations(treated, size)}
            if any(margins(units, 1) in wanted for units in combinations(controls, ratio * size)):
                return size
        return None
    every = [
        imbalances(rows, treated, units, ratio, nested=mode == "refined")
        for units in combinations(controls, ratio * len(treated))
    ]
    least = min(every if mode == "refined" else map(sum, every), default=None)
    return None if mode == "fine" and least else least


def check_selection(result, table, columns, ratio, mode):
    rows = rows_of(table, columns)
    assert (table.treat.to_numpy()[result.treated] == 1).all()
    assert (table.treat.to_numpy()[result.controls] == 0).all()
    assert (np.diff(result.treated) > 0).all()
    assert (np.diff(result.controls) > 0).all()
    assert len(result.controls) == ratio * len(result.treated)
    assert result.imbalance == sum(imbalances(rows, result.treated, result.controls, ratio))
    assert result.objective == (len(result.treated) if mode == "subset" else result.imbalance)
    if mode in ("subset", "fine"):
        assert result.imbalance == 0
    if mode != "subset":
        assert len(result.treated) == table.treat.sum()
