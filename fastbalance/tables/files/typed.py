"""Tables whose columns come with their types, and Stata files."""

import io
import struct
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from fastbalance.errors import InputError
from fastbalance.tables.files.faults import has_strays, warn_of_lookalikes
from fastbalance.tables.files.numbers import are_identifiers, read_numbers
from fastbalance.tables.files.options import ReadOptions
from fastbalance.tables.files.source import Source, find_columns


class TypedTable:
    def __init__(self, frame: Any, options: ReadOptions) -> None:
        self.names = [str(name) for name in frame.columns]
        self._frame = frame.set_axis(self.names, axis="columns")
        self._missing_values = options.missing_values
        self._text = find_columns(options.text, self.names)
        self._numbers = find_columns(options.numbers, self.names)

    def frame(self, used: Collection[str], keep_others: bool = True) -> Any:
        kept = [name for name in self.names if keep_others or name in used]
        frame = self._frame[kept].copy(deep=False)
        for name in dict.fromkeys(used):
            frame[name] = self._checked(name, frame[name])
        return frame

    def _checked(self, name: str, series: Any) -> Any:
        import pandas as pd

        if holds_containers(series):
            return series
        if isinstance(_first_object(series), bytes):  # as some databases store text
            series = series.str.decode("utf-8", "backslashreplace")
        if self._missing_values:
            codes = pd.to_numeric(pd.Series(self._missing_values), errors="coerce").dropna()
            series = series.mask(series.isin([*self._missing_values, *codes]))
        if name in self._text:
            return series.astype("string")
        if series.dtype.kind != "O" or not _holds_text(series):
            return series
        codes, found = series.factorize()
        texts = [str(level) for level in found]
        values = read_numbers([text.strip() for text in texts]).by_mark["."]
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


def read_stata(content: bytes, options: ReadOptions) -> Source:
    import pandas as pd

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.CategoricalConversionWarning)
            frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
            with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
                has_labels = bool(reader.value_labels())
            labelled = _with_labels(content) if has_labels else None
    except (ValueError, KeyError, IndexError, OverflowError, struct.error) as error:
        raise InputError(f"it does not open as a Stata file ({error}).") from error
    for name in frame.columns:
        if frame[name].dtype.kind == "O":
            frame[name] = frame[name].mask(frame[name] == "")  # Stata's missing text
        elif labelled is not None and _is_fully_labelled(labelled[name]):
            frame[name] = labelled[name]
    return TypedTable(frame, options)


def _with_labels(content: bytes) -> Any:
    import pandas as pd

    try:
        return pd.read_stata(io.BytesIO(content))
    except ValueError:
        return None  # two codes share a label, so the codes are kept


def _is_fully_labelled(series: Any) -> bool:
    """A measurement with a label on one special value, such as "90 or more", stays a number."""
    return series.dtype == "category" and all(isinstance(x, str) for x in series.cat.categories)
