"""Finding a table's columns by name, however it is spelled."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

from fastbalance.base.arguments import listing, suggestion
from fastbalance.base.errors import InputError


def find_columns(wanted: Iterable[str], names: Sequence[str]) -> list[str]:
    """The file's own spelling of each name, which may differ in case, spaces and underscores."""
    return [_find_column(str(name), names) for name in wanted]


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
