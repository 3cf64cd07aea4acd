"""Dates as people and spreadsheets spell them."""

import re
import warnings
from typing import Any

from fastbalance.errors import InputError

DATE_ORDERS = ("dmy", "mdy")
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
_ZONE = re.compile(r":\d\d(?:\.\d+)? ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)$", re.I)
_LAST_YEAR_OF_THIS_CENTURY = 68  # as POSIX reads two-digit years


def looks_like_date(text: str) -> bool:
    return any(form.fullmatch(text) for form in _FORMS)


def read_dates(texts: list[str], order: str | None, subject: str) -> Any:
    """A DatetimeIndex, NaT where a text is not a date; in UTC if any has a time zone."""
    import pandas as pd

    year_last = [found for text in texts if (found := _YEAR_LAST.fullmatch(text))]
    order = order or _find_order(year_last, subject)
    standard = [_year_first(text, order) for text in texts]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        dates = pd.to_datetime(pd.Index(standard), format="mixed", errors="coerce", utc=True)
    return dates if any(map(_ZONE.search, texts)) else dates.tz_localize(None)


def _find_order(dates: list[re.Match[str]], subject: str) -> str:
    day_first = next((date[0] for date in dates if int(date[1]) > 12), None)
    month_first = next((date[0] for date in dates if int(date[3]) > 12), None)
    if day_first and month_first:
        raise InputError(
            f"{subject} has dates with the day first ({day_first!r}) and with the month first "
            f"({month_first!r}). Write them all one way."
        )
    open_to_both = next((date[0] for date in dates if int(date[1]) != int(date[3])), None)
    if open_to_both and not (day_first or month_first):
        raise InputError(
            f"cannot tell the day from the month in {subject}, which has dates like "
            f'{open_to_both!r}. Pass date_order="dmy" or date_order="mdy".'
        )
    return "mdy" if month_first else "dmy"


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
