"""Outcomes that happen or do not."""

import numpy as np

from fastbalance.base.arrays import Mask
from fastbalance.tables.column import Column
from fastbalance.tables.value_labels import EVENT_WORDS


def read_events(column: Column) -> Mask | None:
    """True for 1, true or yes, and False where missing. None if the column holds anything else."""
    factor = column.factor
    levels = [EVENT_WORDS.get(str(x).strip().casefold(), x) for x in factor.levels.tolist()]
    if column.missing is not None:
        levels[-1] = False
    if not all(level in (0, 1) for level in levels):
        return None
    return np.array(levels, np.bool_)[factor.codes]
