"""How often each value of a column occurs in each group: all that diagnostics need of the rows."""

from dataclasses import dataclass

import numpy as np

from fastbalance.base.arrays import AnyArray, Floats, Ints, Mask
from fastbalance.tables.column import Column


@dataclass(frozen=True, eq=False)
class Tally:
    """`before` and `after` count the treated (row 0) and the controls (row 1) at each level.

    `numbers` holds the levels as rising numbers, with NaN for a last level that stands for
    missing. It is None for text and categories.
    """

    name: str
    levels: AnyArray
    numbers: Floats | None
    before: Ints
    after: Ints


def tally_column(column: Column, is_treated: Mask, is_kept: Mask) -> Tally:
    factor = column.factor
    slots = factor.codes + factor.n_levels * (~is_treated).astype(np.int64)
    before, after = (
        np.bincount(chosen, minlength=2 * factor.n_levels).reshape(2, -1)
        for chosen in (slots, slots[is_kept])
    )
    numbers = None
    if not column.is_categorical:
        numbers = np.empty(factor.n_levels)
        numbers[factor.codes] = column.numbers("a balance table")
    return Tally(str(column.name), factor.levels, numbers, before, after)


def level_text(level: object) -> str:
    """A level as tables and plots show it: 12 rather than 12.0, a date without its midnight."""
    if isinstance(level, np.datetime64):
        return str(np.datetime_as_string(level, unit="auto"))
    return str(level).removesuffix(".0") if isinstance(level, float | np.floating) else str(level)
