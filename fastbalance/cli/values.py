"""The values of flags that are more than one word or number."""

import re
from collections.abc import Iterable

from fastbalance.base.errors import InputError
from fastbalance.tables.text.names import split_list

_MOST_COUNTS = 100_000


def read_amounts(flag: str, values: Iterable[str]) -> dict[str, float]:
    """NAME=NUMBER items."""
    amounts = {}
    for value in values:
        for item in split_list([value]) if value.count("=") > 1 else [value]:
            name, _, amount = (part.strip() for part in item.rpartition("="))
            try:
                number = float(amount)
            except ValueError:
                name = ""
            if not name:
                raise InputError(f"{flag} takes NAME=NUMBER, such as age=2.5, not {item!r}.")
            if name in amounts:
                raise InputError(f"{flag} gives {name!r} twice. Keep one.")
            amounts[name] = number
    return amounts


def read_sizes(text: str) -> int | tuple[int, int] | None:
    if text.strip().lower() in ("any", "none"):
        return None
    found = re.fullmatch(r"\s*(\d{1,9})(?:\s*[-,:]\s*(\d{1,9}))?\s*", text)
    if found is None:
        raise InputError(f"--n-treated takes a count, a range such as 3-5, or any; not {text!r}.")
    return int(found[1]) if found[2] is None else (int(found[1]), int(found[2]))


def read_share(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        low, high = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--share takes LOW,HIGH, such as 0.1,0.3; not {text!r}.") from None
    return low, high


def parse_penalty(text: str | None) -> float | str | None:
    if text is None or text == "cv":
        return text
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--penalty takes a number or cv, not {text!r}.") from None


def read_conflicts(values: tuple[str, ...], units: set[str]) -> list[tuple[str, str]]:
    """A:B items. A value that is one pair of known units may also hold commas, or be A,B."""
    pairs = []
    for value in values:
        cuts = (at for at, mark in enumerate(value) if mark in ":,")
        halves = ((value[:at].strip(), value[at + 1 :].strip()) for at in cuts)
        if whole := next((pair for pair in halves if units.issuperset(pair)), None):
            pairs.append(whole)
            continue
        for item in split_list([value]):
            first, colon, second = item.partition(":")
            if not colon:
                raise InputError(f"--conflicts takes pairs of units, such as NY:NJ; not {value!r}.")
            pairs.append((first.strip(), second.strip()))
    return pairs


def read_counts(values: Iterable[str]) -> list[int]:
    counts: list[int] = []
    for item in split_list(values):
        parts = [
            int(part) if part.isdecimal() and len(part) < 12 else 0 for part in item.split(":")
        ]
        first, last, step = (*parts, 1)[:3] if len(parts) > 1 else (parts[0], parts[0], 1)
        if 0 in parts or len(parts) > 3 or not 0 <= last - first < step * _MOST_COUNTS:
            raise InputError(
                f"--n-pairs takes a count of at least 2, or FIRST:LAST:STEP such as 10:90:5 for up "
                f"to {_MOST_COUNTS:,} counts, not {item!r}."
            )
        counts += range(first, last + 1, step)
    return counts
