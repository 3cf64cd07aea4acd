"""What the user has said about a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from fastbalance.base.arguments import check_choice, check_count, listing
from fastbalance.base.arrays import AnyArray, Mask
from fastbalance.base.errors import InputError
from fastbalance.tables.text.dates import DATE_ORDERS
from fastbalance.tables.text.names import find_columns, split_list
from fastbalance.tables.text.numbers import with_decimal_point

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[-+]?\d{1,3})?")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The arguments of `read_table`. None leaves a matter to be detected."""

    text: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    missing_values: tuple[str, ...] = ()
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    header_row: int | None = None
    sheet: str | int | None = None
    names_may_be_lists: bool = field(default=False, compare=False)  # "a,b", as in a flag
    keep_row_numbers: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal must be "." or ",", not {self.decimal!r}.')
        if self.date_order is not None:
            check_choice("date_order", self.date_order, DATE_ORDERS)
        if not isinstance(self.encoding, str | None):
            raise InputError(f'encoding must be a name such as "cp1252", not {self.encoding!r}.')
        if self.header_row is not None:
            object.__setattr__(self, "header_row", check_count("header_row", self.header_row))
        if self.separator is not None:
            object.__setattr__(self, "separator", _separator_mark(self.separator))

    def declared(self, names: Sequence[str]) -> tuple[list[str], list[str]]:
        """Those of a file's names that are to be read as text, and as numbers."""
        text, numbers = (
            find_columns(split_list(wanted, names) if self.names_may_be_lists else wanted, names)
            for wanted in (self.text, self.numbers)
        )
        if both := [name for name in text if name in numbers]:
            raise InputError(f"column {listing(both)} is in both text= and numbers=. Keep one.")
        return text, numbers

    @property
    def missing_numbers(self) -> list[Decimal]:
        """The codes for missing that are numbers, so that -99 also stands for -99.0."""
        codes = (
            with_decimal_point(x) if self.decimal == "," and "," in x else x
            for x in self.missing_values
        )
        return [Decimal(code) for code in codes if _NUMBER.fullmatch(code)]

    def are_missing(self, numbers: AnyArray) -> Mask:
        """Where numbers of any type hold a code for missing, as nearly as that type can hold it."""
        codes = self.missing_numbers
        if numbers.dtype.kind != "f":
            whole = [int(code) for code in codes if code == int(code)]
            found = np.zeros(len(numbers), np.bool_)
            for code in whole if numbers.dtype.kind in "iu" else codes:
                found |= numbers == code
            return found
        floats = np.array(codes, np.float64)
        with np.errstate(over="ignore"):
            # A code keeps the rounding of single precision when widened and written out. Rounded,
            # an ordinary whole number would be another that the column may well hold.
            is_ordinary = (floats == np.floor(floats)) & (np.abs(floats) < 2**53)
            widened = floats[~is_ordinary].astype(np.float32)
            shown = [float(f"{x:.{digits}g}") for x in widened.tolist() for digits in (15, 16, 17)]
            return np.isin(numbers, np.append(floats, shown).astype(numbers.dtype))


def _separator_mark(given: object) -> str:
    mark = _SEPARATOR_NAMES.get(given, given) if isinstance(given, str) else ""
    if len(mark) != 1 or mark in '"\r\n':
        raise InputError(f'separator must be one character or "tab", not {given!r}.')
    return mark
