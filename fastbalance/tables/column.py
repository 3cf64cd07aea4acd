"""One column as plain arrays, read as numbers or as levels."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from fastbalance import _core
from fastbalance.base.arguments import listing
from fastbalance.base.arrays import AnyArray, Codes, Floats, Ints, Mask
from fastbalance.base.caching import cached_property
from fastbalance.base.errors import InputError

_MISSING_LEVEL = "(missing)"
_ROWS_WORTH_A_CAST = 2000


@dataclass(frozen=True, eq=False)
class Factor:
    """A column as codes into its levels. Every level occurs in some row."""

    name: str
    codes: Codes
    levels: AnyArray

    @property
    def n_levels(self) -> int:
        return len(self.levels)

    def label(self, code: int) -> str:
        """A level as messages show it."""
        return listing([self.levels[code]])


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers, booleans or times in `values`; or, for text and categories, codes into `labels`.

    `missing` marks absent and infinite values, whose entries in `values` mean nothing. It is None
    when there are none. `amounts` holds the number that each label stands for, if it has one.

    Labels are plain "text", which may yet spell numbers or dates; a "category" that the user made;
    a "scale", as the value labels of a file can be; or each a "number" too long for a float.
    """

    name: str
    values: AnyArray
    labels: AnyArray | None = None
    missing: Mask | None = None
    label_kind: Literal["text", "category", "scale", "number"] = "text"
    amounts: Floats | None = None

    @property
    def is_categorical(self) -> bool:
        return self.labels is not None and self.label_kind != "number"

    @property
    def holds_integers(self) -> bool:
        return self.labels is None and self.values.dtype.kind in "biu"

    @property
    def n_missing(self) -> int:
        return 0 if self.missing is None else int(np.count_nonzero(self.missing))

    def take(self, rows: Ints | Mask) -> Self:
        missing = None if self.missing is None else self.missing[rows]
        if missing is not None and not missing.any():
            missing = None
        return replace(self, values=self.values[rows], missing=missing)

    def numbers(self, purpose: str) -> Floats:
        """The values as floats, times in days, and NaN where missing."""
        if self.is_categorical and self.amounts is None:
            raise InputError(
                f"{purpose} needs numbers, but column {self.name!r} holds text or categories "
                f"({listing(self.factor.levels, most=3)}). Convert it to numbers first."
            )
        values: AnyArray = self.values if self.amounts is None else self.amounts[self.values]
        if values.dtype.kind == "M":
            values = values - np.datetime64(0, "D")
        if values.dtype.kind == "m":
            values = values / np.timedelta64(1, "D")
        floats = values.astype(np.float64, copy=False)
        return floats if self.missing is None else np.where(self.missing, np.nan, floats)

    @cached_property
    def factor(self) -> Factor:
        """The column as levels, in sorted or category order; missing is the last level."""
        present = self.values if self.missing is None else self.values[~self.missing]
        levels, codes = _encode(present)
        if self.labels is not None:
            levels = self.labels[levels]
        if self.missing is None:
            return Factor(self.name, codes, levels)
        all_codes = np.full(len(self.values), len(levels), np.int32)
        all_codes[~self.missing] = codes
        return Factor(self.name, all_codes, np.array([*levels, _MISSING_LEVEL], dtype=object))


def _encode(values: AnyArray) -> tuple[AnyArray, Codes]:
    """The distinct values in order, and each value's position among them."""
    if values.dtype.kind in "biu" and len(values):
        integers = values.astype(values.dtype.newbyteorder("="), copy=False)
        if values.dtype.kind == "b":
            integers = values.view(np.uint8) != 0  # a view of other bytes can hold any of them
        low, high = int(integers.min()), int(integers.max())
        codes, levels = _core.rank_cells([(integers, low % 2**64, high - low)])
        return levels[:, 0].astype(values.dtype), codes
    if values.dtype.kind == "f" and len(values) > _ROWS_WORTH_A_CAST:
        # Whole numbers often come as floats, since a missing value makes them so.
        sample = values[:: len(values) // 100]
        if (sample == np.round(sample)).all() and float(np.abs(values).max()) < 2**31:
            whole = values.astype(np.int32)
            if (whole == values).all():
                levels, codes = _encode(whole)
                return levels.astype(values.dtype), codes
    levels, inverse = np.unique(values, return_inverse=True)
    return levels, inverse.astype(np.int32)
