"""Tables whose columns come with their types."""

from collections.abc import Collection
from typing import Any

import numpy as np

from fastbalance.errors import InputError
from fastbalance.tables.files.faults import has_strays, warn_of_lookalikes
from fastbalance.tables.files.numbers import are_identifiers, read_numbers
from fastbalance.tables.files.options import ReadOptions


class TypedTable:
    def __init__(self, frame: Any, options: ReadOptions) -> None:
        self.names = [str(name) for name in frame.columns]
        self._frame = frame.set_axis(self.names, axis="columns")
        self._missing_values = options.missing_values
        self._missing_numbers = options.missing_numbers
        self._decimal = options.decimal or "."
        self._text, self._numbers = options.declared(self.names)

    def frame(self, used: Collection[str], keep_others: bool = True) -> Any:
        kept = [name for name in self.names if keep_others or name in used]
        frame = self._frame[kept].copy(deep=False)
        for name in dict.fromkeys(used):
            frame[name] = self._checked(name, frame[name])
        return frame

    def _checked(self, name: str, series: Any) -> Any:
        if holds_containers(series):
            return series
        if isinstance(_first_object(series), bytes):  # as some databases store text
            series = series.str.decode("utf-8", "backslashreplace")
        if self._missing_values:
            series = series.mask(series.isin([*self._missing_values, *self._missing_numbers]))
        if name in self._text:
            return series.astype("string")
        is_text = series.dtype.kind == "O" and _holds_text(series)
        return self._checked_text(name, series) if is_text else series

    def _checked_text(self, name: str, series: Any) -> Any:
        """Text stays text unless numbers are asked for. A stray word among numbers is an error."""
        codes, found = series.factorize()
        texts = [str(level) for level in found]
        values = read_numbers([text.strip() for text in texts]).by_mark[self._decimal]
        failed, counts = np.isnan(values), np.bincount(codes[codes >= 0], minlength=len(texts))
        strays = has_strays(failed, counts) and not are_identifiers(texts)
        if failed.any() and (strays or name in self._numbers):
            stray = texts[int(failed.argmax())]
            raise InputError(
                f"column {name!r} holds numbers, but row {(codes == failed.argmax()).argmax() + 1} "
                f"has {stray!r}. Correct the file; or pass missing_values={[stray]} and "
                f"numbers={[name]} if that means missing, or text={[name]} if the column is text."
            )
        if name in self._numbers:
            values[np.isin(values, self._missing_numbers)] = np.nan
            return np.append(values, np.nan)[codes]
        warn_of_lookalikes(name, texts)
        return series


def holds_containers(series: Any) -> bool:
    return isinstance(_first_object(series), np.ndarray | list | dict)


def _first_object(series: Any) -> object:
    return next(iter(series.dropna()), None) if series.dtype == object else None


def _holds_text(series: Any) -> bool:
    import pandas as pd

    return pd.api.types.infer_dtype(series) in ("string", "categorical")
