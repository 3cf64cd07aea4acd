"""Stata files."""

import io
import struct
import warnings
from typing import Any

from fastbalance.errors import InputError
from fastbalance.tables.files.options import ReadOptions
from fastbalance.tables.files.source import Source
from fastbalance.tables.files.typed import TypedTable

STATA_SIGNATURE = b"<stata_dta>"  # from version 13 on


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
