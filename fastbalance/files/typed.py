"""Tables whose columns come with their types, and perhaps with labels for their values."""

from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from fastbalance.base.arrays import Ints, Mask
from fastbalance.files.source import NO_ROLES, Roles
from fastbalance.tables.text.dates import looks_like_date, read_dates
from fastbalance.tables.text.faults import warn_of_lookalikes
from fastbalance.tables.text.options import ReadOptions
from fastbalance.tables.text.reader import TextReader, warn_of_misread_levels
from fastbalance.tables.text.spellings import Spellings
from fastbalance.tables.text.text_column import TextColumn
from fastbalance.tables.value_labels import Coding, ValueLabels, note_codings

_READER = TextReader(lambda row: f"row {row + 1}")


class TypedTable:
    def __init__(
        self, frame: Any, options: ReadOptions, labels: Mapping[str, ValueLabels] | None = None
    ) -> None:
        self.names = [str(name) for name in frame.columns]
        self._columns = [series for _, series in frame.items()]
        self._options = options
        self._labels = labels or {}
        self._text, self._numbers = options.declared(self.names)

    def frame(self, used: Collection[str], roles: Roles = NO_ROLES) -> Any:
        import pandas as pd

        used, codings = set(used), {}
        kept = [at for at, name in enumerate(self.names) if name in used]
        columns = {}
        for at in kept:
            columns[at], coding = self._in_use(self.names[at], self._columns[at])
            if coding is not None:
                codings[self.names[at]] = coding
        frame = pd.DataFrame(columns).set_axis([self.names[at] for at in kept], axis="columns")
        note_codings(frame, codings)
        return frame

    def as_written(self, rows: Ints, skipped: Collection[str], typed: bool) -> dict[int, Any]:
        columns = {}
        for at, (name, series) in enumerate(zip(self.names, self._columns, strict=True)):
            if name not in skipped:
                if name in self._labels and name not in self._numbers:
                    series = self._labels[name].applied(series)[0]
                columns[at] = series.array[rows]
        return columns

    def _in_use(self, name: str, series: Any) -> tuple[Any, Coding | None]:
        if holds_containers(series):
            return series, None
        if isinstance(_first_object(series), bytes):  # as some databases store text
            series = series.str.decode("utf-8", "backslashreplace")
        series, coding = _without(series, self._are_codes(series)), None
        if labels := self._labels.get(name):
            series = _without(series, labels.mean_missing(series, self._options.missing_values))
            labelled, coding = labels.applied(series)
            if labelled is series or name in self._numbers:
                labels.warn_of_non_answers(name, series)
                coding = None
            else:
                series = labelled
        if name in self._text:
            return series.astype("string"), None
        if coding is None and _holds_text(series):
            return self._checked_text(name, series), None
        return series, coding

    def _are_codes(self, series: Any) -> Mask:
        """The rows that hold one of the user's codes for missing."""
        import pandas as pd

        options, found = self._options, np.zeros(len(series), np.bool_)
        if not options.missing_values:
            return found
        if isinstance(series.dtype, pd.CategoricalDtype):
            by_category = self._are_codes(series.cat.categories.to_series())
            return np.isin(series.cat.codes, np.flatnonzero(by_category))
        present = series.notna().to_numpy()
        values = series[present]
        if values.dtype.kind in "iuf":
            found[present] = options.are_missing(
                values.to_numpy(getattr(values.dtype, "numpy_dtype", values.dtype))
            )
        elif isinstance(_first_object(values), Decimal):
            found[present] = options.are_missing(values.to_numpy())
        elif values.dtype.kind == "M":
            codes = list(filter(looks_like_date, options.missing_values))
            dates = read_dates(codes, options.date_order, "missing_values").tz_localize(None)
            local = values.dt.tz_localize(None).to_numpy("M8[us]")
            found[present] = np.isin(local, dates.to_numpy("M8[us]"))
        else:
            found[present] = values.isin(options.missing_values)
        return found

    def _checked_text(self, name: str, series: Any) -> Any:
        """Text stays text unless numbers are asked for. A stray word among numbers is an error."""
        codes, found = series.factorize()
        texts = np.array([*map(str, found), ""], object)
        column = Spellings(
            name, TextColumn(np.where(codes < 0, len(found), codes), texts), self._options
        )
        if name in self._numbers:
            return _READER.parsed(column, as_numbers=True) if column.values else series
        absent = column.absent[column.cells.codes]
        if column.values and column.is_numeric:
            absent = np.isnan(_READER.parsed(column))
        warn_of_lookalikes(name, texts[~column.absent])
        warn_of_misread_levels(column, is_declared=False)
        return _without(series, absent & (codes >= 0))


def without_empty_text(frame: Any) -> Any:
    """Stata, SAS and SPSS have no other way to write missing text."""
    for name in frame.columns:
        if frame[name].dtype.kind == "O":
            frame[name] = frame[name].mask(frame[name] == "")
    return frame


def holds_containers(series: Any) -> bool:
    return isinstance(_first_object(series), np.ndarray | list | dict)


def _without(series: Any, rows: Mask) -> Any:
    """With these rows missing. Integers that a float cannot hold stay integers."""
    if not rows.any():
        return series
    if series.dtype.kind in "iu" and max(int(series.max()), -int(series.min())) >= 2**53:
        series = series.convert_dtypes()
    if series.dtype == "category":
        return series.cat.remove_categories(series[rows].dropna().unique())
    return series.mask(rows)


def _first_object(series: Any) -> object:
    return next(iter(series.dropna()), None) if series.dtype == object else None


def _holds_text(series: Any) -> bool:
    import pandas as pd

    values = series.cat.categories if series.dtype == "category" else series
    return values.dtype.kind in "OU" and pd.api.types.infer_dtype(values) == "string"
