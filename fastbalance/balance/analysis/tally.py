"""How often each value of a column occurs in each group: all that diagnostics need of the rows."""

from dataclasses import dataclass

import numpy as np

from fastbalance.base.arrays import AnyArray, Floats, Ints, Mask
from fastbalance.tables.column import Column


@dataclass(frozen=True)
class Headcount:
    """Units in each group, as (treated, controls), and rows dropped for missing values."""

    before: tuple[int, int]
    after: tuple[int, int]
    dropped: int


@dataclass(frozen=True, eq=False)
class Tally:
    """The treated (row 0) and controls (row 1) at each level: counts `before`, weights `after`.

    `numbers` holds the levels as rising numbers, with NaN for a last level that stands for
    missing. It is None for text and categories. `squared_weights` is each group's sum of them,
    over the kept units whose value is present.
    """

    name: str
    levels: AnyArray
    numbers: Floats | None
    before: Floats
    after: Floats
    squared_weights: Floats


def tally_column(column: Column, is_treated: Mask, kept: Ints, weights: Floats) -> Tally:
    """`kept` holds the positions in the column of the units that have `weights`, each once."""
    factor, is_control = column.factor, ~is_treated
    slots = factor.codes + factor.n_levels * is_control.astype(np.int64)
    before = np.bincount(slots, minlength=2 * factor.n_levels).reshape(2, -1).astype(float)
    after = np.bincount(slots[kept], weights, 2 * factor.n_levels).reshape(2, -1).astype(float)
    present = weights if column.missing is None else weights * ~column.missing[kept]
    squared_weights = np.bincount(is_control[kept], present**2, 2).astype(float)
    numbers = None
    if not column.is_categorical:
        numbers = np.empty(factor.n_levels)
        numbers[factor.codes] = column.numbers("a balance table")
    return Tally(str(column.name), factor.levels, numbers, before, after, squared_weights)


def level_text(level: object) -> str:
    """A level as tables and plots show it: 12 rather than 12.0, a date without its midnight."""
    if isinstance(level, np.datetime64):
        return str(np.datetime_as_string(level, unit="auto"))
    return str(level).removesuffix(".0") if isinstance(level, float | np.floating) else str(level)
