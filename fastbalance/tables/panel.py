"""A panel, from a long table, a wide table or an array, as units × periods."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC
from typing import Any, cast

import numpy as np

from fastbalance.arguments import check_choice, counted, listing
from fastbalance.arrays import Codes, Floats
from fastbalance.errors import InputError, warn
from fastbalance.limits import check_panel_size
from fastbalance.tables.column import Column
from fastbalance.tables.files.dates import DATE_ORDERS
from fastbalance.tables.panel_gaps import GAP_POLICIES, cell_names, settle_gaps
from fastbalance.tables.periods import label_text, plain_label, time_order
from fastbalance.tables.table import Table

_LARGEST_OUTCOME = 1e150


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How to read a panel. With `unit` or `time` alone, the table is wide."""

    unit: str | None = None
    time: str | None = None
    outcome: str | None = None
    missing: str = "error"
    repeated: str = "error"
    date_order: str | None = None

    def __post_init__(self) -> None:
        for role in ("unit", "time", "outcome"):
            if isinstance(name := getattr(self, role), np.integer):  # as `table.columns[0]` can be
                object.__setattr__(self, role, name.item())

    @property
    def names(self) -> list[str]:
        return [name for name in (self.unit, self.time, self.outcome) if name is not None]

    def with_columns(self, unit: str | None, time: str | None, outcome: str | None) -> "Layout":
        """Names given now replace these; a long table keeps those that are not given."""
        given: dict[str, Any] = {"unit": unit, "time": time, "outcome": outcome}
        named = {role: name for role, name in given.items() if name is not None}
        return replace(self, **(named if self.outcome is not None or not named else given))


@dataclass(frozen=True, eq=False)
class Panel:
    """Finite outcomes, units × periods, with the periods in the order of time.

    `notes` say what was dropped, filled or merged on request.
    """

    outcomes: Floats
    units: tuple[Any, ...]
    periods: tuple[Any, ...]
    notes: tuple[str, ...] = ()


def is_table(data: Any) -> bool:
    return isinstance(data, Mapping | str) or any(
        hasattr(data, name) for name in ("columns", "__fspath__")
    )


def read_panel(data: Any, layout: Layout) -> Panel:
    _check_layout(layout)
    if is_table(data):
        raw = _read_table(data, layout)
    elif layout.names:
        raise InputError("unit, time and outcome name columns of a table. An array needs none.")
    else:
        outcomes = read_outcomes(data)
        raw = Panel(outcomes, tuple(range(len(outcomes))), tuple(range(outcomes.shape[1])))
    outcomes, units, periods, note = settle_gaps(
        raw.outcomes, raw.units, raw.periods, layout.missing
    )
    if len(units) < 2 or not periods:
        raise InputError(
            f"the panel has {counted(len(units), 'unit')} and {counted(len(periods), 'period')}. "
            "It needs at least two units and one period."
        )
    if np.abs(outcomes).max() > _LARGEST_OUTCOME:
        raise InputError("some outcomes are too large to square. Give them in a larger unit.")
    notes = (*raw.notes, note) if note else raw.notes
    for text in notes:
        warn(text)
    outcomes.flags.writeable = False
    return Panel(outcomes, units, periods, notes)


def read_outcomes(data: Any) -> Floats:
    """A copy of a units × periods array, with NaN where it is masked."""
    try:
        array = np.asanyarray(data)
        if array.ndim == 2 and array.dtype.kind in "biufO":
            check_panel_size(*array.shape)
            outcomes = np.array(array, dtype=np.float64, order="C")
            outcomes[np.ma.getmaskarray(array)] = np.nan
            return outcomes
        found = f"{array.ndim}-D values of type {array.dtype}"
    except InputError:
        raise
    except (TypeError, ValueError):
        found = "rows of unequal length, or values that are not numbers"
    raise InputError(f"a panel array must hold numbers, units × periods; this has {found}.")


def _check_layout(layout: Layout) -> None:
    check_choice("missing", layout.missing, GAP_POLICIES)
    check_choice("repeated", layout.repeated, ("error", "sum", "mean"))
    if layout.date_order is not None:
        check_choice("date_order", layout.date_order, DATE_ORDERS)
    names = layout.names
    if not all(isinstance(name, str | int) for name in names) or len(set(names)) < len(names):
        raise InputError("unit, time and outcome each take the name of a different column.")


def _read_table(data: Any, layout: Layout) -> Panel:
    table, unit, time = Table(data), layout.unit, layout.time
    if unit is not None and time is not None and layout.outcome is not None:
        unit_codes, units = _unit_codes(table.column(unit))
        period_codes, periods = _period_codes(data, table, time, layout.date_order)
        check_panel_size(len(units), len(periods))
        values = table.column(layout.outcome).numbers("the outcome")
        return _gather(unit_codes, period_codes, values, units, periods, layout.repeated)
    if layout.outcome is not None or (unit is None) == (time is None):
        raise InputError(
            "name the columns of a long table with unit=, time= and outcome=. For a wide table "
            "give unit= alone if each other column is a period, or time= alone if each is a unit. "
            f"This table has {listing(table.names, most=8)}."
        )
    return _read_wide(data, table, layout)


def _read_wide(data: Any, table: Table, layout: Layout) -> Panel:
    others = [name for name in table.names if name not in (layout.unit, layout.time)]
    headers = tuple(map(plain_label, others))
    if layout.time is not None:
        period_codes, periods = _period_codes(data, table, layout.time, layout.date_order)
        units, codes = headers, (np.arange(len(others))[:, None], period_codes)
    else:
        unit_codes, units = _unit_codes(table.column(cast(str, layout.unit)))
        order = time_order(headers, "the column names", layout.date_order) if others else []
        periods = tuple(headers[at] for at in order)
        codes = (unit_codes, np.argsort(order)[:, None])  # type: ignore[assignment]
    check_panel_size(len(units), len(periods))
    columns = np.array([table.column(name).numbers("a wide panel") for name in others])
    flat = (array.ravel() for array in np.broadcast_arrays(*codes))
    return _gather(next(flat), next(flat), columns.ravel(), units, periods, layout.repeated)


def _unit_codes(column: Column) -> tuple[Codes, tuple[Any, ...]]:
    if column.n_missing:
        raise InputError(
            f"column {column.name!r} is empty in {counted(column.n_missing, 'row')}. "
            "Every row needs its unit and its period: fill them in, or remove those rows."
        )
    labels = tuple(map(plain_label, column.factor.levels))
    if len(set(labels)) < len(labels):
        twice = [label_text(label) for label, count in Counter(labels).items() if count > 1]
        raise InputError(f"column {column.name!r} writes {listing(twice)} in two ways. Use one.")
    return column.factor.codes, labels


def _period_codes(
    data: Any, table: Table, name: str, date_order: str | None
) -> tuple[Codes, tuple[Any, ...]]:
    column = table.column(name)
    if column.values.dtype.kind == "m":
        column = Column(name, column.numbers("the period"), missing=column.missing)
    codes, labels = _unit_codes(column)
    if not labels:
        raise InputError("the table has no rows. Give a row for each unit and period.")
    zone, ranked = _time_traits(data[name])
    order = time_order(labels, f"column {name!r}", date_order, ranked=ranked)
    periods = tuple(labels[at] for at in order)
    if zone is not None and column.values.dtype.kind == "M":
        import pandas as pd

        periods = tuple(map(plain_label, pd.DatetimeIndex(periods, tz=UTC).tz_convert(zone)))
    return np.argsort(order).astype(np.int32)[codes], periods


def _time_traits(series: Any) -> tuple[Any, bool]:
    """A column's time zone, and whether its categories have an order of their own."""
    kind = getattr(series, "dtype", None) or getattr(series, "type", None)
    kind = getattr(kind, "pyarrow_dtype", kind)
    zone = getattr(kind, "tz", None) or getattr(kind, "time_zone", None)
    return zone, bool(getattr(kind, "ordered", False)) or type(kind).__name__ == "Enum"


def _gather(
    unit_codes: Codes,
    period_codes: Codes,
    values: Floats,
    units: tuple[Any, ...],
    periods: tuple[Any, ...],
    repeated: str,
) -> Panel:
    shape = (len(units), len(periods))
    cells = unit_codes.astype(np.int64) * len(periods) + period_codes.astype(np.int64)
    counts = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)
    totals = np.bincount(cells, values, minlength=counts.size).reshape(shape)
    outcomes = np.where(counts > 0, totals, np.nan)
    if counts.max(initial=0) <= 1:
        return Panel(outcomes, units, periods)
    where = f"{counted(int((counts > 1).sum()), 'unit-period')} with more than one row"
    where += f" ({cell_names(counts > 1, units, periods)})"
    if repeated == "error":
        raise InputError(
            f'the panel has {where}. Remove the repeated rows, or pass repeated="sum" or "mean".'
        )
    if repeated == "mean":
        outcomes /= np.maximum(counts, 1)
    return Panel(outcomes, units, periods, (f"took the {repeated} for {where}.",))
