"""What the user has said about a file."""

from dataclasses import dataclass

from fastbalance.arguments import check_choice, check_count
from fastbalance.errors import InputError

SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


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
    keep_row_numbers: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal must be "." or ",", not {self.decimal!r}.')
        if self.date_order is not None:
            check_choice("date_order", self.date_order, ("dmy", "mdy"))
        if self.header_row is not None:
            check_count("header_row", self.header_row)
        if self.separator is not None:
            mark = SEPARATOR_NAMES.get(self.separator, self.separator)
            if not isinstance(mark, str) or len(mark) != 1 or mark in '"\r\n':
                raise InputError(f'separator must be one character or "tab", not {mark!r}.')
            object.__setattr__(self, "separator", mark)
