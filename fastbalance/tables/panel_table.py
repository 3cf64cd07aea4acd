"""A long or wide table, gathered into units × periods."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any, cast

import numpy as np

from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import Codes, Floats
from fastbalance.base.errors import InputError, warn
from fastbalance.base.limits import check_panel_size
from fastbalance.tables.column import Column
from fastbalance.tables.panel_gaps import Labels, cell_names
from fastbalance.tables.periods import label_text, plain_label, time_order
from fastbalance.tables.roles import as_amounts, check_levels
from fastbalance.tables.table import Table
from fastbalance.tables.text.totals import TOTAL_LABEL

# The outcomes, NaN where there is no row; the units; the periods; notes on what was merged.
_Gathered = tuple[Floats, Labels, Labels, tuple[str, ...]]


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


def read_panel_table(data: Any, layout: Layout) -> _Gathered:
    table, unit, time = Table(data), layout.unit, layout.time
    if not layout.names and (indexed := _wide_by_index(data, layout)):
        return _read_wide(*indexed)
    if unit is not None and time is not None and layout.outcome is not None:
        unit_codes, units = _unit_codes(table, unit)
        period_codes, periods = _period_codes(table, time, layout.date_order)
        check_panel_size(len(units), len(periods))
        values = as_amounts(table.column(layout.outcome)).numbers("the outcome")
        return _gather(unit_codes, period_codes, values, units, periods, layout.repeated)
    if layout.outcome is not None or (unit is None) == (time is None):
        raise InputError(
            "name the columns of a long table with unit=, time= and outcome=. For a wide table "
            "give unit= alone if each other column is a period, or time= alone if each is a unit. "
            f"This table has {listing(table.names, most=8)}."
        )
    return _read_wide(table, layout)


def _wide_by_index(data: Any, layout: Layout) -> tuple[Table, Layout] | None:
    """A pandas table whose index or columns are dates needs no names."""
    axes = getattr(data, "axes", ())
    dated = [type(axis).__name__ in ("DatetimeIndex", "PeriodIndex") for axis in axes]
    if sum(dated) != 1 or data.index.nlevels > 1:
        return None
    name = Table(data).unused_name("index")
    role: dict[str, Any] = {"time" if dated[0] else "unit": name}
    return Table(data.rename_axis(index=name)), replace(layout, **role)


def as_period(label: Any, data: Any, time: str | None) -> Any:
    """A duration as the table's periods are labelled; any other label as it is."""
    if not isinstance(label, timedelta | np.timedelta64):
        return label
    import pandas as pd

    try:
        duration = pd.Timedelta(label)
    except ValueError:  # months and years, which have no fixed length
        return str(label)
    if time is None or Table(data).column(time).values.dtype.kind != "m":
        return duration  # never days, which would match periods counted in some other unit
    return duration.to_numpy() / np.timedelta64(1, "D")


def _read_wide(table: Table, layout: Layout) -> _Gathered:
    others = [name for name in table.names if name not in (layout.unit, layout.time)]
    if layout.time is None and (totals := [x for x in others if TOTAL_LABEL.fullmatch(str(x))]):
        warn(f"left out column {listing(totals)}: not a period.")
        others = [name for name in others if name not in totals]
    headers = tuple(map(plain_label, others))
    if layout.time is not None:
        period_codes, periods = _period_codes(table, layout.time, layout.date_order)
        units, codes = headers, (np.arange(len(others))[:, None], period_codes)
    else:
        unit_codes, units = _unit_codes(table, cast(str, layout.unit))
        order = time_order(headers, "the column names", layout.date_order) if others else []
        periods = tuple(headers[at] for at in order)
        codes = (unit_codes, np.argsort(order)[:, None])  # type: ignore[assignment]
    check_panel_size(len(units), len(periods))
    columns = np.array([as_amounts(table.column(name)).numbers("a wide panel") for name in others])
    flat = (array.ravel() for array in np.broadcast_arrays(*codes))
    return _gather(next(flat), next(flat), columns.ravel(), units, periods, layout.repeated)


def _unit_codes(table: Table, name: str) -> tuple[Codes, Labels]:
    check_levels(column := table.column(name))
    return _codes(column)


def _codes(column: Column) -> tuple[Codes, Labels]:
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


def _period_codes(table: Table, name: str, date_order: str | None) -> tuple[Codes, Labels]:
    column = table.column(name)
    if column.values.dtype.kind == "m":
        column = Column(name, column.numbers("the period"), missing=column.missing)
    codes, labels = _codes(column)
    if not labels:
        raise InputError("the table has no rows. Give a row for each unit and period.")
    native = table.native_column(name)
    zone, ranked = _time_traits(native)
    if column.values.dtype.kind == "M" and zone is None:
        labels = _with_own_offsets(native, codes, labels)
    order = time_order(labels, f"column {name!r}", date_order, ranked=ranked)
    periods = tuple(labels[at] for at in order)
    if zone is not None and column.values.dtype.kind == "M":
        import pandas as pd

        periods = tuple(map(plain_label, pd.DatetimeIndex(periods, tz=UTC).tz_convert(zone)))
    return np.argsort(order).astype(np.int32)[codes], periods


def _with_own_offsets(native: Any, codes: Codes, in_utc: Labels) -> Labels:
    """Python's datetimes each have their own offset, which decides their date."""
    if not isinstance(native, list | tuple) and str(getattr(native, "dtype", "")) != "object":
        return in_utc
    examples = np.asarray(native, object)[np.unique(codes, return_index=True)[1]]
    are_zoned = all(isinstance(example, datetime) and example.tzinfo for example in examples)
    return tuple(map(plain_label, examples)) if are_zoned else in_utc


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
    units: Labels,
    periods: Labels,
    repeated: str,
) -> _Gathered:
    shape = (len(units), len(periods))
    cells = unit_codes.astype(np.int64) * len(periods) + period_codes.astype(np.int64)
    counts = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)
    totals = np.bincount(cells, values, minlength=counts.size).reshape(shape)
    outcomes = np.where(counts > 0, totals, np.nan)
    if counts.max(initial=0) <= 1:
        return outcomes, units, periods, ()
    where = f"{counted(int((counts > 1).sum()), 'unit-period')} with more than one row"
    where += f" ({cell_names(counts > 1, units, periods)})"
    if repeated == "error":
        raise InputError(
            f'the panel has {where}. Remove the repeated rows, or pass repeated="sum" or "mean".'
        )
    if repeated == "mean":
        outcomes /= np.maximum(counts, 1)
    return outcomes, units, periods, (f"took the {repeated} for {where}.",)
