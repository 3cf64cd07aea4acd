"""An open table file, and finding its columns by name."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from fastbalance.arguments import listing, suggestion
from fastbalance.arrays import Ints
from fastbalance.errors import InputError


class Roles(NamedTuple):
    """What the columns in use are for, where that is known. One may serve as both."""

    keys: Collection[str] = ()
    amounts: Collection[str] = ()


NO_ROLES = Roles()


class Source(Protocol):
    names: list[str]

    def frame(self, used: Collection[str], roles: Roles = NO_ROLES) -> Any:
        """A pandas table of these columns. A fault in one of them is an error."""


class FileSource(Source, Protocol):
    def as_written(self, rows: Ints, skipped: Collection[str], typed: bool) -> dict[int, Any]:
        """These rows of each column but the skipped, by its position. Nothing in them is judged.

        `typed` is for an output that holds numbers and dates as such, and not as text.
        """


def find_columns(wanted: Iterable[str], names: Sequence[str]) -> list[str]:
    """The file's own spelling of each name, which may differ in case, spaces and underscores."""
    return [_find_column(str(name), names) for name in wanted]


def find_table(wanted: str | int, names: Sequence[str]) -> str:
    """One of a file's several tables, by its name in any case or by its number from 1."""
    spellings = {str(number): name for number, name in enumerate(names, 1)}
    spellings |= {name.casefold(): name for name in names} | {name: name for name in names}
    if found := spellings.get(str(wanted), spellings.get(str(wanted).casefold())):
        return found
    raise InputError(f"it has no sheet {wanted!r}. {suggestion(wanted, names)}")


def split_list(values: Iterable[str], whole: Collection[str] = ()) -> list[str]:
    """The items of a list flag. A value found in `whole` keeps its commas."""
    unsplit = {name.casefold() for name in whole}
    parts = (
        part
        for value in values
        for part in ([value] if value.strip().casefold() in unsplit else value.split(","))
    )
    return [part.strip() for part in parts if part.strip()]


def _find_column(name: str, names: Sequence[str]) -> str:
    found = [own for own in names if own == name]
    for spelling in (str.casefold, _letters_and_digits):
        found = found or [own for own in names if spelling(own) == spelling(name)]
    if len(found) == 1:
        return found[0]
    if len(set(found)) > 1:
        raise InputError(f"{name!r} could mean column {listing(found)}. Spell it as the file does.")
    if found:
        raise InputError(f"several columns are named {found[0]!r}. Rename all but one.")
    remedy = " If the file has several columns, pass separator=." if len(names) == 1 else ""
    raise InputError(f"there is no column {name!r}. {suggestion(name, names)}{remedy}")


def _letters_and_digits(name: str) -> str:
    return re.sub(r"[\s_.-]+", "", unicodedata.normalize("NFKC", name).casefold())
