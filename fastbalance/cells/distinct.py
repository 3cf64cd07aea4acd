"""Groups of identical rows. Both functions give each row's group, and each group's first row."""

import numpy as np

from fastbalance import _core
from fastbalance.base.arrays import AnyArray, Codes, Floats

_ROWS_IN_SAMPLE = 2000


def distinct_rows(numbers: Floats, *codes: AnyArray) -> tuple[Codes, Codes]:
    if len(numbers) > _ROWS_IN_SAMPLE and any(map(_never_repeats, numbers.T)):
        rows = np.arange(len(numbers), dtype=np.int32)
        return rows, rows
    table = np.column_stack([np.zeros((len(numbers), 0), np.int32), *codes])
    # Adding 0 turns −0.0 into 0.0, since rows are compared bit for bit.
    return _core.distinct_rows(numbers + 0.0, table.astype(np.int32, copy=False))


def distinct_codes(*codes: AnyArray) -> tuple[Codes, Codes]:
    return distinct_rows(np.zeros((len(codes[0]), 0)), *codes)


def _never_repeats(column: Floats) -> bool:
    """Sorting one column is far quicker than hashing whole rows."""
    return all(np.diff(np.sort(part)).all() for part in (column[:_ROWS_IN_SAMPLE], column))
