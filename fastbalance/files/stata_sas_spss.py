"""Stata, SAS and SPSS files. Their readers give each format's own missing values as missing."""

import datetime
import io
import struct
from pathlib import Path
from typing import Any

from fastbalance.base.arguments import import_extra
from fastbalance.base.errors import InputError
from fastbalance.files.source import FileSource
from fastbalance.files.typed import TypedTable, without_empty_text
from fastbalance.files.unpack import check_cell_count
from fastbalance.tables.table import pandas_table
from fastbalance.tables.text.options import ReadOptions
from fastbalance.tables.value_labels import ValueLabels

STATA_SIGNATURE = b"<stata_dta>"  # from version 13 on
# Each kind's first bytes, with its name and its reader in pyreadstat.
_KINDS = {
    bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011"): ("SAS", "read_sas7bdat"),
    b"HEADER RECORD*******LIB": ("SAS transport", "read_xport"),
    b"$FL2@(#)": ("SPSS", "read_sav"),
    b"$FL3@(#)": ("SPSS", "read_sav"),
}
SAS_SPSS_SIGNATURES = tuple(_KINDS)
_TRANSPORT_MEMBER = b"HEADER RECORD*******MEMB"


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


def read_sas_or_spss(content: bytes, path: Path, options: ReadOptions) -> FileSource:
    kind, function = next(found for start, found in _KINDS.items() if content.startswith(start))
    readstat = import_extra("pyreadstat", "files", f"reading a {kind} file")
    if function == "read_xport" and content.count(_TRANSPORT_MEMBER) > 1:
        raise InputError("it holds several data sets. Export the one in use to a file of its own.")
    read, settings = getattr(readstat, function), {"encoding": options.encoding}
    try:
        _, about = read(io.BytesIO(content), metadataonly=True, **settings)
        check_cell_count((about.number_rows or 0) * about.number_columns)
        columns, about = read(io.BytesIO(content), output_format="dict", **settings)
        by_column = about.variable_value_labels
        if function == "read_sas7bdat" and (catalogue := _catalogue_beside(path)):
            formats = readstat.read_sas7bcat(str(catalogue), **settings)[1].value_labels
            by_column = {x: formats[f] for x, f in about.variable_to_label.items() if f in formats}
    except InputError:
        raise
    except (readstat.ReadstatError, readstat.PyreadstatError, ValueError, OverflowError) as error:
        remedy = "Copy it again; or if its text is at fault, name the encoding with encoding=."
        raise InputError(f"it does not open as a {kind} file ({error}). {remedy}") from error
    labels = {
        name: ValueLabels(found, is_nominal=about.variable_measure.get(name) == "nominal")
        for name, found in by_column.items()
    }
    frame = pandas_table({name: _with_dates(values) for name, values in columns.items()})
    return TypedTable(without_empty_text(frame), options, labels)


def _catalogue_beside(path: Path) -> Path | None:
    """SAS keeps value labels in a file of their own."""
    names = (f"{path.name.partition('.')[0]}.sas7bcat", "formats.sas7bcat")
    return next(filter(Path.is_file, map(path.with_name, names)), None)


def _with_dates(values: Any) -> Any:
    import pandas as pd

    series: Any = pd.Series(values, dtype=object)
    present = series.dropna()
    if len(present) and isinstance(present.iloc[0], datetime.date):
        return series.to_numpy(na_value=None).astype("M8[us]")
    return series.infer_objects() if len(present) else series.astype(float)
