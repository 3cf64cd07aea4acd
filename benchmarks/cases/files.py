"""`read_table` on a text file, against its own plain path and against PyArrow's reader."""

import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import fastbalance as fb
from benchmarks.case import Case, Outcome


def numbers_file(quick: bool) -> Path:
    import pandas as pd

    n_rows = 2_000 if quick else 200_000
    rng = np.random.default_rng(0)
    table = {"id": np.arange(n_rows), "treat": rng.integers(0, 2, n_rows)}
    table |= {f"x{at}": rng.normal(size=n_rows).round(5) for at in range(5)}
    table["region"] = rng.choice(["north", "south"], n_rows)
    path = Path(tempfile.mkdtemp()) / "numbers.csv"
    pd.DataFrame(table).to_csv(path, index=False)
    return path


def total(frame: Any) -> Outcome:
    return Outcome(float(frame["x0"].abs().sum()))


def read_ours(path: Path) -> Outcome:
    return total(fb.read_table(path))


def read_without_scan(path: Path) -> Outcome:
    with mock.patch("fastbalance.files.delimited.scan", return_value=None):
        return read_ours(path)


def read_with_pyarrow(path: Path) -> Outcome:
    """It does less: it does not see how a number was written, so 01234 becomes 1234."""
    from pyarrow import csv

    return total(csv.read_csv(path).to_pandas())


CASES = [
    Case(
        name="read-csv",
        work="read_table, a CSV file of 200,000 rows, seven columns of numbers and one of text",
        target="faster than its plain path; PyArrow, which checks no spelling, is a yardstick",
        make=numbers_file,
        ours=read_ours,
        peers={"fastbalance by the csv module": read_without_scan, "PyArrow": read_with_pyarrow},
    ),
]
