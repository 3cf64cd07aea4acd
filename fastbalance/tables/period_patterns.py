"""The order in time of labels that are no dates, such as "week 9", "Q3 2024" or "Mar"."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fastbalance.tables.packed_periods import packed_keys, short_year_keys
from fastbalance.tables.text.dates import MONTHS, find_order

_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_SHORT_YEAR_FIRST = re.compile(r"(fy|y|year)\W*\d")
# The dash is a sign in "week -1" and "t-1", and only a hyphen in "week-1". "2 weeks ago" is -2.
_MINUS = re.compile(r"(?:^|[\s(_=]|\bt)[-−]\d|^\d+ ?\w+ (?:ago|before|prior)\b")
_SPANS = "dwmqh"  # the first letters of day, week, month, quarter and half
_MOST_TWO_DIGIT_YEARS = 27  # any more values are the days of a month


@dataclass(frozen=True)
class _Parts:
    """`pattern` is a label's words, with "#" for each number and "@" for each month."""

    pattern: tuple[str, ...]
    digits: list[str]
    months: list[int]

    @classmethod
    def of(cls, text: str) -> Self:
        tokens = _TOKEN.findall(text)
        return cls(
            tuple("#" if x.isdecimal() else "@" if x in MONTHS else x for x in tokens),
            [token for token in tokens if token.isdecimal()],
            [MONTHS[token] for token in tokens if token in MONTHS],
        )

    @property
    def numbers(self) -> list[int]:
        return list(map(int, self.digits))


def pattern_keys(
    texts: Sequence[str], name: str, date_order: str | None, ranked: bool
) -> list[Any] | None:
    """Sort keys for lower-case texts of one pattern, or None if their order is in doubt.

    `ranked` texts come in an order that the user declared.
    """
    labels = [_Parts.of(text) for text in texts]
    first = labels[0]
    if any(x.pattern != first.pattern for x in labels) or not (first.digits or first.months):
        return None
    places = list(zip(*(label.digits for label in labels), strict=True))
    years = [at for at, place in enumerate(places) if all(len(x) == 4 for x in place)]
    varying = [at for at, place in enumerate(places) if len(set(place)) > 1]
    if first.months and not years:
        if varying and _may_be_years(places[0]):
            return _as_months_of_years(labels)
        # After a clock's colon, the last number is no year.
        dated = [f"{x.months[0]}.{' '.join(x.digits)}" for x in labels if len(varying) == 2]
        return (":" not in texts[0] and short_year_keys(dated)) or _within_a_year(labels, ranked)
    if len(varying) == 1 and not first.months and min(map(len, places[varying[0]])) > 4:
        packed = places[varying[0]]  # as in Q12024
        if not _MINUS.search(texts[0]) and max(map(len, packed)) <= 8:
            return list(packed_keys(packed, list(map(int, packed)), name, date_order))
    if len(places) == 1 and not first.months:
        signs = (-1 if _MINUS.search(text) else 1 for text in texts)
        return [sign * label.numbers[0] for sign, label in zip(signs, labels, strict=True)]
    if len(varying) > 1 and not years and not _SHORT_YEAR_FIRST.match(texts[0]):
        return None if ranked else short_year_keys(texts)
    lead = years[:1] or varying[:1]
    if not first.months and years[:1] == [2] and {0, 1} <= {*varying}:
        lead += [1] if _second_is_coarser(labels, texts, name, date_order) else []
    return [([x.numbers[at] for at in lead], x.months, x.numbers) for x in labels]


def _second_is_coarser(
    labels: list[_Parts], texts: Sequence[str], name: str, date_order: str | None
) -> bool:
    """Of two numbers before a year, as in "w3 q1 2024", or in "31 01 2024", which is a date."""
    pattern = labels[0].pattern
    first, second, *_ = (at for at, token in enumerate(pattern) if token == "#")
    if second > first + 1:
        sizes = [_SPANS.find(pattern[at - 1][0]) if at else -1 for at in (first, second)]
        return 0 <= sizes[0] < sizes[1]
    dates = [(text, x.numbers[0], x.numbers[1]) for text, x in zip(texts, labels, strict=True)]
    return (date_order or find_order(dates, name)) == "dmy"


def _may_be_years(numbers: Sequence[str]) -> bool:
    """As in "Jan-24", which is a month of a year, while "Jan 5" is a day of a month."""
    return all(len(x) == 2 for x in numbers) and len(set(numbers)) <= _MOST_TWO_DIGIT_YEARS


def _as_months_of_years(labels: list[_Parts]) -> list[Any] | None:
    """Keys with the number as a year from 1970, if that makes a run of evenly spaced months."""
    keys = [12 * ((label.numbers[0] - 70) % 100) + label.months[0] for label in labels]
    return keys if len(set(np.diff(sorted(keys)).tolist())) <= 1 else None


def _within_a_year(labels: list[_Parts], ranked: bool) -> list[Any] | None:
    """Keys for months that name no year, unless they seem to run over its end."""
    keys = [(label.months, label.numbers) for label in labels]
    months = sorted({label.months[0] for label in labels})
    gaps = np.diff([*months, months[0] + 12])
    if gaps.max() > gaps[-1]:
        return None
    # A full year can start anywhere, as from July to June. Only a declared order tells where.
    n_falls = sum(keys[at] < keys[at - 1] for at in range(len(keys)))
    if ranked and gaps.min() == gaps.max() and n_falls == 1:
        return list(range(len(labels)))
    return keys
