"""Stata files."""

import io
import struct
from typing import Any

from fastbalance.base.errors import InputError
from fastbalance.files.source import FileSource
from fastbalance.files.typed import TypedTable, without_empty_text
from fastbalance.tables.text.options import ReadOptions
from fastbalance.tables.value_labels import ValueLabels

STATA_SIGNATURE = b"<stata_dta>"  # from version 13 on


def read_stata(content: bytes, options: ReadOptions) -> FileSource:
    import pandas as pd

    try:
        reader: Any = pd.read_stata(io.BytesIO(content), iterator=True)
        with reader:
            frame = reader.read(convert_categoricals=False)
            sets = reader.value_labels()
            # Columns can share a set of labels, and pandas offers no public way to each one's.
            set_names = reader._lbllist
    except (ValueError, LookupError, OverflowError, struct.error) as error:
        raise InputError(f"it does not open as a Stata file ({error}).") from error
    labels = {
        name: ValueLabels({float(value): label for value, label in sets[set_name].items()})
        for name, set_name in zip(frame.columns, set_names, strict=True)
        if set_name in sets
    }
    return TypedTable(without_empty_text(frame), options, labels)
