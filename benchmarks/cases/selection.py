"""`select` and `count_cells`, against the same work done with general tools."""

from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import fastbalance as fb
from benchmarks.case import SHARED_DATA, Case, Outcome, outcome_of
from benchmarks.samples import uneven_levels
from benchmarks.selection_peers import (
    GSS_COLUMNS,
    by_sorting,
    by_table,
    with_highs,
    with_lemon,
    with_ortools,
    with_scip,
)
from fastbalance.balance.selection import level_grid


def two_columns(n_rows: int, quick: bool) -> dict[str, Any]:
    return uneven_levels(30_000, 100) if quick else uneven_levels(n_rows, 1000)


def select_two(table: dict[str, Any]) -> Outcome:
    return outcome_of(fb.select(table, "treat", ["a", "b"]))


def select_without_grid(table: dict[str, Any]) -> Outcome:
    """By the general flow on a list of cells, which serves where the grid would be too empty."""
    with mock.patch.object(level_grid, "_MOST_CELLS", 0):
        return select_two(table)


def gss_wages(quick: bool) -> Any:
    import pandas as pd

    table = pd.read_csv(SHARED_DATA / "gss_wages.csv.gz").dropna(subset=GSS_COLUMNS[:4])
    table = table.assign(treat=table.gender == "Male").fillna({"wrkstat": "unknown"})
    return table.iloc[:1500] if quick else table


def select_five(table: Any) -> Outcome:
    return outcome_of(fb.select(table, "treat", GSS_COLUMNS))


def codes(n_rows: int, quick: bool) -> dict[str, Any]:
    """The same codes in each library's own form, so that no one is timed converting them."""
    import pandas as pd
    import polars as pl

    table = two_columns(n_rows, quick)
    del table["treat"]
    made = {"numpy": np.column_stack([table["a"], table["b"]]), "columns": table}
    return made | {"pandas": pd.DataFrame(table, copy=False), "polars": pl.DataFrame(table)}


def summary(counts: Any) -> Outcome:
    """A number that changes with the counts and with their order."""
    sample = np.asarray(counts)[::97]
    return Outcome(len(counts) + int((sample * np.arange(len(sample))).sum()))


def count_in_numpy(count: Any, data: dict[str, Any]) -> Outcome:
    first, second = data["columns"].values()
    width = second.max() + 1
    keys, counts = count(first * width + second)
    np.column_stack(np.divmod(keys, width))
    return summary(counts)


def count_ours(data: dict[str, Any]) -> Outcome:
    return summary(fb.count_cells(data["numpy"])[1])


CASES = [
    Case(
        name="select-two-columns",
        work="select, 1 million treated and 2 million controls, 1,000 × 1,000 uneven levels",
        target="10 times NumPy counting plus the faster of OR-Tools and LEMON",
        make=partial(two_columns, 3_000_000),
        ours=select_two,
        peers={
            "numpy.unique + OR-Tools": partial(with_ortools, by_sorting),
            "numpy.bincount + OR-Tools": partial(with_ortools, by_table),
            "numpy.bincount + LEMON network simplex": with_lemon,
        },
        limit=15,
        tolerance=0,
    ),
    Case(
        name="select-two-columns-tenfold",
        work="select, 10 million treated and 20 million controls, 1,000 × 1,000 uneven levels",
        target="growth from a tenth of the rows",
        make=partial(two_columns, 30_000_000),
        ours=select_two,
        peers={"numpy.bincount + OR-Tools": partial(with_ortools, by_table)},
        limit=30,
        tolerance=0,
    ),
    Case(
        name="select-grid-flow",
        work="select, 3 million rows, two columns, with and without the flow on a grid of levels",
        target="faster than the general flow that would replace it",
        make=partial(two_columns, 3_000_000),
        ours=select_two,
        peers={"fastbalance's phased flow": select_without_grid},
        tolerance=0,
    ),
    Case(
        name="select-five-columns",
        work="select, gss_wages, five columns",
        target="10 times the faster of HiGHS and SCIP on the plain cell program",
        make=gss_wages,
        ours=select_five,
        peers={"HiGHS": with_highs, "SCIP": with_scip},
        limit=40,
        tolerance=0,
    ),
    Case(
        name="count-cells",
        work="count_cells, 10 million rows, two columns of 1,000 uneven levels",
        target="5 times the fastest of NumPy, pandas and Polars",
        make=partial(codes, 10_000_000),
        ours=count_ours,
        peers={
            "numpy.bincount": partial(count_in_numpy, by_table),
            "numpy.unique": partial(count_in_numpy, by_sorting),
            "pandas": lambda data: summary(data["pandas"].groupby(["a", "b"]).size()),
            "Polars": lambda data: summary(
                data["polars"].group_by("a", "b").len().sort("a", "b")["len"]
            ),
        },
        tolerance=0,
    ),
]
