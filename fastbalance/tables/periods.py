"""Periods in the order of time, however they are written."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timezone
from itertools import pairwise
from typing import Any

import numpy as np

from fastbalance.base.arguments import listing
from fastbalance.base.errors import InputError
from fastbalance.tables.packed_periods import dotted_keys, packed_keys
from fastbalance.tables.period_patterns import pattern_keys
from fastbalance.tables.text.dates import looks_like_date, read_dates

_PLAIN_NUMBER = re.compile(r"[-+]?\d{1,300}(\.\d*)?")
_YEAR_AND_MONTH = re.compile(r"\d{4}-(0[1-9]|1[0-2])", re.ASCII)


def plain_label(label: Any) -> Any:
    """A label as a number, a truth value, text, or a datetime."""
    if isinstance(label, np.datetime64):
        label = label.astype("datetime64[us]")
    if isinstance(label, np.generic):
        label = label.item()
    if hasattr(label, "to_pydatetime"):
        label = label.to_pydatetime(warn=False)
    if isinstance(label, datetime) and (offset := label.utcoffset()) is not None:
        # A fixed offset, since Python holds the repeated hour of a zone equal to itself.
        return label.replace(tzinfo=timezone(offset))
    if isinstance(label, date) and not isinstance(label, datetime):
        return datetime(label.year, label.month, label.day)
    return label if isinstance(label, str | int | float | datetime) else str(label)


def label_text(label: Any) -> str:
    if isinstance(label, datetime):
        at_midnight = label.time() == datetime.min.time()
        return label.date().isoformat() if at_midnight else label.isoformat(sep=" ")
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def time_order(
    labels: Sequence[Any], name: str, date_order: str | None, *, ranked: bool = False
) -> list[int]:
    """The labels' positions, earliest first. `ranked` labels that name no time stay as they are."""
    keys = _sort_keys(labels, name, date_order, ranked)
    if keys is None:
        if ranked or len(labels) == 1:
            return list(range(len(labels)))
        raise InputError(
            f"cannot tell the order in time of {name} ({listing(map(label_text, labels))}). "
            "Write every period as a number, or as a date such as 2024-01-31."
        )
    order = sorted(range(len(labels)), key=keys.__getitem__)
    for earlier, later in pairwise(order):
        if keys[earlier] == keys[later]:
            raise InputError(
                f"{labels[earlier]!r} and {labels[later]!r} in {name} are the same period. "
                "Write each period in one way."
            )
    return order


def find_periods(
    wanted: Iterable[Any], labels: Sequence[Any], date_order: str | None
) -> list[int | None]:
    """Each wanted period's position among the labels, though it be written another way."""
    positions = {label: at for at, label in enumerate(labels)}
    wanted = [plain_label(label) for label in wanted]
    if all(label in positions for label in wanted):
        return [positions[label] for label in wanted]
    aliases: dict[Any, int] = {}
    for at, spellings in enumerate(_spellings(labels, date_order)):
        for spelling in spellings:
            aliases.setdefault(spelling, at)
    for at, label in enumerate(labels):
        if isinstance(label, datetime) and label.tzinfo:  # a time with no zone may be one in UTC
            aliases.setdefault(label.astimezone(UTC).replace(tzinfo=None), at)
    return [
        next((aliases[spelling] for spelling in spellings if spelling in aliases), None)
        for spellings in _spellings(wanted, date_order)
    ]


def _spellings(labels: Sequence[Any], date_order: str | None) -> list[list[Any]]:
    """For each label: its text, and the number or moment that it names, with and without zone."""
    moments = _moments(labels, "the periods", date_order) or [None] * len(labels)
    return [
        [label_text(label).strip()]
        + ([] if (number := as_number(label)) is None else [number])
        + ([] if moment is None else [moment, moment.replace(tzinfo=None)])
        for label, moment in zip(labels, moments, strict=True)
    ]


def _sort_keys(
    labels: Sequence[Any], name: str, date_order: str | None, ranked: bool
) -> list[Any] | None:
    numbers = [number for label in labels if (number := as_number(label)) is not None]
    if len(numbers) == len(labels):
        return list(packed_keys(labels, numbers, name, date_order))
    if moments := _moments(labels, name, date_order):
        return [m.astimezone(UTC).replace(tzinfo=None) if m.tzinfo else m for m in moments]
    texts = [label_text(label).strip().casefold() for label in labels]
    return dotted_keys(texts, name, date_order) or pattern_keys(texts, name, date_order, ranked)


def as_number(label: Any) -> int | float | None:
    if isinstance(label, int | float):
        return label
    if isinstance(label, str) and _PLAIN_NUMBER.fullmatch(text := label.strip()):
        return float(text) if "." in text else int(text)
    return None


def _moments(labels: Sequence[Any], name: str, date_order: str | None) -> list[Any] | None:
    """Every label as a datetime, or None if some label is not written as a date."""
    if all(isinstance(label, datetime) for label in labels):
        return list(labels)
    texts = [label_text(label).strip() for label in labels]
    texts = [f"{text}-01" if _YEAR_AND_MONTH.fullmatch(text) else text for text in texts]
    if not all(map(looks_like_date, texts)):
        return None
    dates = read_dates(texts, date_order, name)
    if (wrong := ~((dates.year >= 1) & (dates.year <= 9999))).any():  # Python has no year 0
        raise InputError(f"{labels[wrong.argmax()]!r} in {name} is no date. Correct it.")
    return list(map(plain_label, dates))
