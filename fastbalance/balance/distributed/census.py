"""A table's distinct rows with their counts: small enough to gather, and easy to merge."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastbalance.base.arrays import Ints
from fastbalance.base.limits import MOST_GATHERED_ROWS, check_limit
from fastbalance.cells.crossing import cross
from fastbalance.cells.keys import examples
from fastbalance.tables.column import Column
from fastbalance.tables.partitioned import rows_at, stack
from fastbalance.tables.table import Table


@dataclass(frozen=True, eq=False)
class Census:
    rows: Any  # a pandas table
    repeats: Ints


def count_distinct(frame: Any, columns: Sequence[Column], repeats: Ints | None = None) -> Census:
    """One example of each combination of values in `columns`, which are read from `frame`."""
    codes, n_cells = cross([column.factor for column in columns], len(frame))
    check_limit(
        n_cells,
        MOST_GATHERED_ROWS,
        "distinct rows of the treatment, balance and by columns on one machine",
        "Bin any continuous column, and leave out any ID.",
    )
    counts = np.bincount(codes, repeats, n_cells).astype(np.int64, copy=False)
    return Census(rows_at(frame, examples(codes, n_cells)), counts)


def merge_censuses(*parts: Census) -> Census:
    rows = stack([part.rows for part in parts])
    table = Table(rows)
    repeats = np.concatenate([part.repeats for part in parts])
    return count_distinct(rows, [table.column(name) for name in table.names], repeats)
