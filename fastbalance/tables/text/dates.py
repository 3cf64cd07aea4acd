"""Dates as people and spreadsheets spell them."""

import re
import warnings
from collections.abc import Sequence
from datetime import UTC, timezone
from typing import Any, Literal, NoReturn, get_args
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from fastbalance.base.errors import InputError

DateOrder = Literal["dmy", "mdy"]
DATE_ORDERS = get_args(DateOrder)
# Not from `calendar`, whose names follow the host program's locale.
_MONTH_NAMES = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
MONTHS = {
    spelling: number for number, name in enumerate(_MONTH_NAMES, 1) for spelling in (name, name[:3])
} | {"sept": 9}

_CLOCK = r"(?:[T ]+\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)? ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)?)?"
_MONTH = rf"({'|'.join(MONTHS)})\.?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})([-/.])(\d\d?)\2(\d\d?)({_CLOCK})", re.I | re.A)
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|(?<!\.)\d\d)({_CLOCK})", re.I | re.A)
_DAY_AND_NAME = re.compile(rf"(\d\d?)[- ]?{_MONTH}[- ,]*(\d{{4}}|\d\d)({_CLOCK})", re.I | re.A)
_NAME_AND_DAY = re.compile(rf"{_MONTH} (\d\d?),? (\d{{4}})({_CLOCK})", re.I | re.A)
_FORMS = (_YEAR_FIRST, _YEAR_LAST, _DAY_AND_NAME, _NAME_AND_DAY)
_ZONE = re.compile(r":\d\d(?:\.\d+)?(?: ?[AP]M)? ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)$", re.I)
_LOCAL_MIDNIGHT = re.compile(r"[T ]0?0:00(?::00(?:\.0+)?)? ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)$", re.I)
_DAYS_IN_400_YEARS = np.timedelta64(146_097, "D")
_LAST_YEAR_OF_THIS_CENTURY = 68  # as POSIX reads two-digit years


def looks_like_date(text: str) -> bool:
    return any(form.fullmatch(text) for form in _FORMS)


def read_dates(texts: list[str], order: str | None, subject: str) -> Any:
    """A DatetimeIndex, NaT where a text is not a date.

    If any has a time zone they come in UTC, unless all are midnights, which keep their own date.
    """
    year_last = [found for text in texts if (found := _YEAR_LAST.fullmatch(text))]
    order = order or find_order([(x[0], int(x[1]), int(x[3])) for x in year_last], subject)
    standard = [_year_first(text, order) for text in texts]
    instants = _instants(standard)
    if not any(map(_ZONE.search, texts)):
        return instants.tz_localize(None)
    if instants.hasnans or not all(map(_LOCAL_MIDNIGHT.search, texts)):
        return instants
    days = _instants([re.split("[Tt ]", str(text))[0] for text in standard]).tz_localize(None)
    return _on_local_days(instants, days)


def _instants(texts: list[str | None]) -> Any:
    import pandas as pd

    def parsed(texts: list[str | None]) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return pd.to_datetime(pd.Index(texts), format="mixed", errors="coerce", utc=True)

    instants = parsed(texts)
    if not instants.hasnans or instants.unit != "ns":
        return instants
    # Nanoseconds reach only from 1677 to 2262, and 9999-12-31 is a usual date for "not ended".
    # The calendar repeats every 400 years, so the far dates are read as near ones and moved back.
    years = np.array([int(text[:4]) if text else 0 for text in texts])
    cycles = (years - 1800) // 400
    if not cycles[years > 0].any():
        return instants
    near = [f"{y}{x[4:]}" if x else None for y, x in zip(years - 400 * cycles, texts, strict=True)]
    moved = parsed(near).tz_localize(None).to_numpy("M8[us]") + cycles * _DAYS_IN_400_YEARS
    return pd.DatetimeIndex(np.where(years > 0, moved, np.datetime64("NaT")), tz=UTC)


def _on_local_days(instants: Any, days: Any) -> Any:
    """Local midnights, in a zone that has their offsets. In UTC they would fall on other days."""
    offsets = days - instants.tz_localize(None)
    if offsets.nunique() == 1:
        return instants.tz_convert(timezone(offsets[0].to_pytimedelta()))
    ends = [at for at in (offsets.argmin(), offsets.argmax()) if 1 < days[at].year < 9999]
    samples = [(days[at].to_pydatetime(), offsets[at]) for at in ends]
    for zone in map(ZoneInfo, sorted(available_timezones())):
        may_fit = len(ends) == 2 and all(zone.utcoffset(day) == offset for day, offset in samples)
        if may_fit and (instants.tz_convert(zone).tz_localize(None) == days).all():
            return instants.tz_convert(zone)
    return days  # places in several zones, each with its own midnight


def find_order(dates: Sequence[tuple[str, int, int]], subject: str) -> str:
    """Each date comes as its text, and its two numbers other than the year."""
    day_first = next((text for text, first, _ in dates if first > 12), None)
    month_first = next((text for text, _, second in dates if second > 12), None)
    if day_first and month_first:
        raise InputError(
            f"{subject} has dates with the day first ({day_first!r}) and with the month first "
            f"({month_first!r}). Write them all one way."
        )
    open_to_both = next((text for text, first, second in dates if first != second), None)
    if open_to_both and not (day_first or month_first):
        refuse_to_guess_order(open_to_both, subject)
    return "mdy" if month_first else "dmy"


def refuse_to_guess_order(example: str, subject: str) -> NoReturn:
    raise InputError(
        f"cannot tell the day from the month in {subject}, which has dates like "
        f'{example!r}. Pass date_order="dmy" or date_order="mdy".'
    )


def _year_first(text: str, order: str) -> str | None:
    if found := _YEAR_FIRST.fullmatch(text):
        year, _, month, day, clock = found.groups()
    elif found := _YEAR_LAST.fullmatch(text):
        day, _, month, year, clock = found.groups()
        if order == "mdy":
            day, month = month, day
    elif found := _DAY_AND_NAME.fullmatch(text):
        day, month, year, clock = found.groups()
    elif found := _NAME_AND_DAY.fullmatch(text):
        month, day, year, clock = found.groups()
    else:
        return None
    if len(year) == 2:
        year = ("20" if int(year) <= _LAST_YEAR_OF_THIS_CENTURY else "19") + year
    number = MONTHS.get(month.lower()) or int(month)
    # pandas would swap an impossible month with the day.
    return f"{year}-{number:02}-{day:0>2}{clock}" if number <= 12 else None
