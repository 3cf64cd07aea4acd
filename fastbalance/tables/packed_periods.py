"""The order in time of periods that look like plain numbers, such as 012024, 1.2024 or 2024.11."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from fastbalance.base.arguments import listing
from fastbalance.base.errors import InputError
from fastbalance.tables.text.dates import DATE_ORDERS, refuse_to_guess_order

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_SHORT_YEAR = r"(?P<year>\d\d)"
# A part is a month or a week. A number drops its leading zero, so the first field may be short.
_YEAR_FIRST = (
    rf"{_YEAR}\.?(?P<part>\d\d)",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<year>\d\d?)(?P<part>\d\d)",
    r"(?P<year>\d\d?)(?P<month>\d\d)(?P<day>\d\d)",
)
_SHORT_YEAR_FIRST = r"(?P<year>\d\d?)\.(?P<part>\d\d)"
_UNPADDED = rf"{_YEAR}\.?(?P<part>[1-9]\d?)"
_PART_FIRST = r"(?P<part>\d\d?)\.?{year}"
_DAY_AND_MONTH = {
    "dmy": r"(?P<day>\d\d?)(?P<month>\d\d){year}",
    "mdy": r"(?P<month>\d\d?)(?P<day>\d\d){year}",
}
_DOTTED = {
    "dmy": rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_SHORT_YEAR}",
    "mdy": rf"(?P<month>\d\d?)\.(?P<day>\d\d?)\.{_SHORT_YEAR}",
    "ymd": rf"{_SHORT_YEAR}\.(?P<month>\d\d?)\.(?P<day>\d\d?)",
}
_SHORT_PAIRS = (
    rf"\D*(?P<part>\d\d?)\D+{_SHORT_YEAR}",
    rf"\D*{_SHORT_YEAR}\D+(?P<part>\d\d?)",
    r"\D*(?P<month>\d\d?)\.(?P<day>\d\d?)\D+" + _SHORT_YEAR,
)
_UNSPLITTABLE = (rf"{_YEAR}[1-9]\d{{1,3}}", rf"[1-9]\d{{1,3}}{_YEAR}")
_FEWEST_OF_A_RUN = 4
_MOST_SLOTS_A_PERIOD = 3  # for a short year, which any number could pass for


class _Reading(NamedTuple):
    """Each period's count of days, weeks or months, under one way of writing them."""

    keys: list[int]
    order: str | None = None
    ends_in_year: bool = False  # of four digits, which no plain count does in every period


def packed_keys(
    labels: Sequence[object], numbers: list[float], name: str, date_order: str | None
) -> Sequence[float]:
    """Sort keys: the numbers themselves, unless a calendar spaces them far more evenly."""
    if len(labels) < 2:
        return numbers
    written = _written(labels)
    year_first = [reading.keys for reading in _readings(written, _YEAR_FIRST)]
    year_first += [reading.keys for reading in _readings(_written(labels, 2), [_SHORT_YEAR_FIRST])]
    plain = min([_slots_a_period(numbers), *map(_slots_a_period, year_first)])

    def is_likelier(reading: _Reading) -> bool:
        slots = _slots_a_period(reading.keys)
        return 2 * slots < plain or slots == 1 < plain or (reading.ends_in_year and not year_first)

    found = list(filter(is_likelier, _other_readings(labels)))
    if not found:
        if not year_first and plain > _MOST_SLOTS_A_PERIOD:
            _refuse_unsplittable(written, name)
        if plain > 1:
            return _yearless_keys(labels) or numbers
        # A short year falls from 99 to 00.
        return min([numbers, *year_first], key=_slots_a_period)
    best = _best(found, written[0], name, date_order)
    if best.order is None and any(isinstance(label, float) for label in labels):
        _refuse_lost_zeros(written, name)
    return best.keys


def dotted_keys(texts: Sequence[str], name: str, date_order: str | None) -> list[int] | None:
    """Sort keys for dates such as 31.01.24, which alone could be the numbers of versions."""
    found = [
        reading._replace(order=order)
        for order, form in _DOTTED.items()
        for reading in _readings(texts, [form])
        if _slots_a_period(reading.keys) <= _MOST_SLOTS_A_PERIOD
    ]
    return _best(found, texts[0], name, date_order).keys if found else None


def short_year_keys(texts: Sequence[str]) -> list[int] | None:
    """Sort keys for 11/23, 23-11 or Q4 23, if one reading of them runs on without a gap."""
    runs = [x.keys for x in _readings(texts, _SHORT_PAIRS) if _slots_a_period(x.keys) == 1]
    return runs[0] if len(texts) >= _FEWEST_OF_A_RUN and len({*map(_ranking, runs)}) == 1 else None


def _yearless_keys(labels: Sequence[object]) -> list[int] | None:
    """For days such as 30.12, 31.12 and 01.01, if they run on without a gap."""
    form = rf"(?P<day>\d\d?)\.(?P<month>\d\d)/{_YEAR}"
    for year, length in ((2023, 365), (2024, 366)):
        for days, *_ in _readings([f"{x}/{year}" for x in _written(labels, 2)], [form]):
            ordered = sorted(days)
            start = max(pairwise([ordered[-1] - length, *ordered]), key=lambda x: x[1] - x[0])[1]
            keys = [(day - start) % length for day in days]
            if len(keys) >= _FEWEST_OF_A_RUN and _slots_a_period(keys) == 1:
                return keys
    return None


def _best(found: list[_Reading], example: str, name: str, date_order: str | None) -> _Reading:
    found = [x for x in found if x.order == date_order or not date_order] or found
    best, *others = sorted(found, key=lambda reading: _slots_a_period(reading.keys))
    for other in others:
        is_close = _slots_a_period(other.keys) < 2 * _slots_a_period(best.keys)
        if best.order and other.order and is_close and _ranking(other.keys) != _ranking(best.keys):
            refuse_to_guess_order(example, name)
    return best


def _other_readings(labels: Sequence[object]) -> Iterator[_Reading]:
    """Those whose order may not be that of the numbers."""
    yield from _readings(_written(labels), [_UNPADDED])
    for year, n_digits in ((_YEAR, 4), (_SHORT_YEAR, 2)):
        written = _written(labels, n_digits)
        forms = {None: _PART_FIRST} | {order: _DAY_AND_MONTH[order] for order in DATE_ORDERS}
        for order, form in forms.items():
            for reading in _readings(written, [form.replace("{year}", year)]):
                if year == _YEAR or _slots_a_period(reading.keys) <= _MOST_SLOTS_A_PERIOD:
                    yield reading._replace(order=order, ends_in_year=year == _YEAR)


def _written(labels: Sequence[object], n_decimals: int = 0) -> list[str]:
    """Floats have dropped the zeros at their end, as from 1.2020 or 1.00."""
    texts = [str(label).strip() for label in labels]
    if not any(isinstance(label, float) for label in labels):
        return texts
    parts = [text.partition(".") for text in texts]
    if all(decimals in ("", "0") for *_, decimals in parts):
        return [whole for whole, *_ in parts]
    return [f"{whole}.{decimals.ljust(n_decimals, '0')}" for whole, _, decimals in parts]


def _readings(written: Sequence[str], forms: Sequence[str]) -> Iterator[_Reading]:
    for form in forms:
        if not all(re.fullmatch(form, text) for text in written):
            continue
        found = (re.fullmatch(form, text) for text in written)
        fields = [{key: int(x) for key, x in match.groupdict().items()} for match in found if match]
        try:
            keys = list(map(_counter(fields), fields))
        except ValueError:
            continue
        if len(set(keys)) == len(keys):
            yield _Reading(keys)


def _counter(periods: list[dict[str, int]]) -> Callable[[dict[str, int]], int]:
    """Counts a period's days, or else its months or weeks. Raises ValueError if there is none."""
    parts = [period.get("part", 1) for period in periods]
    if not 1 <= min(parts) <= max(parts) <= 53:
        raise ValueError("neither months nor weeks")
    short_years = sorted({(x["year"] - 69) % 100 for x in periods if x["year"] < 100})
    if "part" in periods[0] and any(b - a > 1 for a, b in pairwise(short_years)):
        raise ValueError("months or weeks that skip whole years, as 2000, 2030 and 2070 would")
    in_a_year = next(count for count in (4, 12, 52, 53) if count >= max(parts))

    def count(period: dict[str, int]) -> int:
        year = period["year"] if period["year"] > 99 else 1969 + (period["year"] - 69) % 100
        if "part" in period:
            return in_a_year * year + period["part"]
        return date(year, period["month"], period["day"]).toordinal()

    return count


def _ranking(keys: Sequence[float]) -> tuple[int, ...]:
    return tuple(sorted(range(len(keys)), key=keys.__getitem__))


def _slots_a_period(keys: Sequence[float]) -> float:
    """The mean step over the least: 1 if evenly spaced."""
    steps = [later - earlier for earlier, later in pairwise(sorted(keys))]
    return sum(steps) / len(steps) / min(steps) if min(steps, default=0) > 0 else float("inf")


def _refuse_lost_zeros(written: list[str], name: str) -> None:
    if not all(re.fullmatch(rf"{_YEAR}\.\d\d?", text) for text in written):
        return
    parts = [int(text[5:]) for text in written]
    if doubtful := [x for x, part in zip(written, parts, strict=True) if 10 * part <= max(parts)]:
        raise InputError(
            f"{name} holds years and their months or weeks as numbers, so {doubtful[0]} could also "
            f"be {doubtful[0]}0. Read the periods as text, or write them as dates."
        )


def _refuse_unsplittable(written: list[str], name: str) -> None:
    """As with 2024111, which is 11 January or 1 November."""
    if len(set(map(len, written))) == 1 or min(map(len, written)) < 6:
        return
    if any(all(re.fullmatch(form, text) for text in written) for form in _UNSPLITTABLE):
        raise InputError(
            f"cannot tell the day from the month in {name} ({listing(written)}), which have no "
            "leading zeros. Write every period as a date such as 2024-01-31."
        )
