"""An open table file."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, Protocol

from fastbalance.base.arguments import suggestion
from fastbalance.base.arrays import Ints
from fastbalance.base.errors import InputError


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


def find_table(wanted: str | int, names: Sequence[str]) -> str:
    """One of a file's several tables, by its name in any case or by its number from 1."""
    spellings = {str(number): name for number, name in enumerate(names, 1)}
    spellings |= {name.casefold(): name for name in names} | {name: name for name in names}
    if found := spellings.get(str(wanted), spellings.get(str(wanted).casefold())):
        return found
    raise InputError(f"it has no sheet {wanted!r}. {suggestion(wanted, names)}")
