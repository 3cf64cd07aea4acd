"""Wide panels, made long."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from fastbalance.arguments import listing
from fastbalance.errors import InputError, warn
from fastbalance.tables.files.dates import looks_like_date, read_dates
from fastbalance.tables.files.options import ReadOptions
from fastbalance.tables.files.source import Source, find_columns
from fastbalance.tables.files.totals import TOTAL_LABEL

_MONTH_NAME = re.compile(r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*", re.I)
_WHOLE_NUMBER = re.compile(r"-?\d{1,15}(?:\.0)?", re.ASCII)


def long_panel(
    source: Source,
    options: ReadOptions,
    *,
    unit: str | None = None,
    time: str | None = None,
    ignored: Collection[str] = (),
) -> Any:
    """The columns "unit", "time" and "outcome". `unit` or `time` names the rows' labels.

    With neither, the rows are units, and the one column that is not a period names them.
    """
    import pandas as pd

    others = [name for name in source.names if name not in ignored]
    label = find_columns([given], others)[0] if (given := unit or time) else _label_column(others)
    others = [name for name in others if name != label]
    wanted = [
        name
        for name in others
        if not TOTAL_LABEL.fullmatch(name) and (time is not None or _names_a_period(name))
    ]
    if len(wanted) * 2 <= len(others):
        raise InputError(
            f"this is not a wide panel: columns {listing(others)} do not name periods. "
            "For a long one, give all of unit=, time= and outcome=."
        )
    find_columns(wanted, source.names)  # refuses a repeated name
    frame = source.frame([label, *wanted], keep_others=False)
    worded = [name for name in wanted if frame[name].dtype.kind not in "biuf"]
    # A column of remarks is no unit; but any digit suggests numbers that could not be read.
    remarks = [name for name in worded if not frame[name].astype(str).str.contains(r"\d").any()]
    if time and len(remarks) * 3 < len(wanted):
        wanted, worded = ([x for x in names if x not in remarks] for names in (wanted, worded))
    if worded:
        raise InputError(
            f"a wide panel holds numbers, but column {listing(worded)} does not. Remove it; or "
            "for a long panel, give all of unit=, time= and outcome=."
        )
    if skipped := [name for name in others if name not in wanted]:
        warn(f"left out column {listing(skipped)}: not a {'unit' if time else 'period'}.")
    across = pd.Index(wanted) if time else _periods(wanted, options.date_order)
    labels = (
        pd.Index(frame[label]).repeat(len(wanted)),
        across.take(np.tile(np.arange(len(wanted)), len(frame))),
    )
    units, times = labels[::-1] if time else labels
    outcomes = frame[wanted].to_numpy(dtype=float, na_value=np.nan).ravel()
    return pd.DataFrame({"unit": units, "time": times, "outcome": outcomes})


def _names_a_period(name: str) -> bool:
    made_up = re.fullmatch(r"column_\d+", name)
    return bool(re.search(r"\d", name) or _MONTH_NAME.fullmatch(name)) and not made_up


def _label_column(names: list[str]) -> str:
    labels = [name for name in names if not (_names_a_period(name) or TOTAL_LABEL.fullmatch(name))]
    if len(labels) != 1:
        raise InputError(
            f"cannot tell how the panel is laid out from its columns ({listing(names)}). For a "
            "long one give unit=, time= and outcome=; for a wide one give only unit= if each row "
            "is a unit, or only time= if each row is a period."
        )
    return labels[0]


def _periods(names: list[str], date_order: str | None) -> Any:
    import pandas as pd

    if all(map(_WHOLE_NUMBER.fullmatch, names)):
        return pd.Index([int(name.removesuffix(".0")) for name in names])
    if not all(map(looks_like_date, names)):
        return pd.Index(names)
    dates = read_dates(names, date_order, "the header")
    if dates.hasnans:
        raise InputError(f"column name {names[dates.isna().argmax()]!r} is no date. Correct it.")
    return dates
