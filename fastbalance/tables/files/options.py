"""What the user has said about a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from fastbalance.arguments import check_choice, check_count, listing
from fastbalance.errors import InputError
from fastbalance.tables.files.dates import DATE_ORDERS
from fastbalance.tables.files.source import find_columns, split_list

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[-+]\d+)?")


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
    def missing_numbers(self) -> list[float]:
        """The codes for missing that are numbers, so that -99 also stands for -99.0."""
        return [float(code) for code in self.missing_values if _NUMBER.fullmatch(code)]


def _separator_mark(given: object) -> str:
    mark = _SEPARATOR_NAMES.get(given, given) if isinstance(given, str) else ""
    if len(mark) != 1 or mark in '"\r\n':
        raise InputError(f'separator must be one character or "tab", not {given!r}.')
    return mark
