"""Wide panels, made long."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from fastbalance.base.arguments import listing
from fastbalance.base.errors import InputError, warn
from fastbalance.files.source import Roles, Source
from fastbalance.tables.text.dates import MONTHS, looks_like_date, read_dates
from fastbalance.tables.text.names import find_columns
from fastbalance.tables.text.options import ReadOptions
from fastbalance.tables.text.totals import TOTAL_LABEL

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

    names = [name for name in source.names if name not in ignored]
    label = find_columns([given], names)[0] if (given := unit or time) else _label_column(names)
    others = [name for name in names if name != label]
    rows_are_periods = time is not None
    candidates = _outcome_columns(others, rows_are_periods)
    find_columns(candidates, source.names)  # refuses a repeated name
    frame = source.frame([label, *candidates], Roles(keys=[label], amounts=candidates))
    kept = _holding_numbers(frame, candidates, rows_are_periods)
    if skipped := [name for name in others if name not in kept]:
        warn(f"left out column {listing(skipped)}: not a {'unit' if time else 'period'}.")

    headers = pd.Index(kept) if rows_are_periods else _periods(kept, options.date_order)
    down = pd.Index(frame[label]).repeat(len(kept))
    across = headers.take(np.tile(np.arange(len(kept)), len(frame)))
    units, times = (across, down) if rows_are_periods else (down, across)
    outcomes = frame[kept].to_numpy(dtype=float, na_value=np.nan).ravel()
    return pd.DataFrame({"unit": units, "time": times, "outcome": outcomes})


def _outcome_columns(names: list[str], rows_are_periods: bool) -> list[str]:
    """Those whose names allow them to hold outcomes, which must be most of them."""
    found = [
        name
        for name in names
        if not TOTAL_LABEL.fullmatch(name) and (rows_are_periods or _names_a_period(name))
    ]
    if len(found) * 2 <= len(names):
        raise InputError(
            f"this is not a wide panel: columns {listing(names)} do not name periods. "
            "For a long one, give all of unit=, time= and outcome=."
        )
    return found


def _holding_numbers(frame: Any, names: list[str], rows_are_periods: bool) -> list[str]:
    """All the columns, but for a few of remarks among the units."""
    worded = [name for name in names if frame[name].dtype.kind not in "biuf"]
    # Any digit suggests numbers that could not be read.
    remarks = [name for name in worded if not frame[name].astype(str).str.contains(r"\d").any()]
    if not rows_are_periods or len(remarks) * 3 >= len(names):
        remarks = []
    if faulty := [name for name in worded if name not in remarks]:
        raise InputError(
            f"a wide panel holds numbers, but column {listing(faulty)} does not. Remove it; or "
            "for a long panel, give all of unit=, time= and outcome=."
        )
    return [name for name in names if name not in remarks]


def _names_a_period(name: str) -> bool:
    made_up = re.fullmatch(r"column_\d+", name)
    return bool(re.search(r"\d", name) or name.casefold() in MONTHS) and not made_up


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
