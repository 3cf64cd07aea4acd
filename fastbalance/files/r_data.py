"""R's .rds and .rda files, parsed by rdata."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from fastbalance.base.arguments import import_extra, listing
from fastbalance.base.errors import InputError, warn
from fastbalance.files.header import column_titles
from fastbalance.files.source import FileSource, find_table
from fastbalance.files.typed import TypedTable
from fastbalance.tables.table import pandas_table
from fastbalance.tables.text.options import ReadOptions
from fastbalance.tables.value_labels import ValueLabels

_WORKSPACES = tuple(b"RD%c%d\n" % (form, version) for form in b"XAB" for version in (2, 3))
R_SIGNATURES = (*_WORKSPACES, b"X\n\0\0\0\2", b"X\n\0\0\0\3", b"B\n\2\0\0\0", b"B\n\3\0\0\0")
_SECONDS_IN = {"secs": 1, "mins": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}


class _Classed(NamedTuple):
    """An R value that has a class, as it is stored."""

    value: Any
    attributes: Mapping[str, Any]

    def inherits(self, name: str) -> bool:
        return name in list(self.attributes["class"])


class _EveryClass(dict[str, Any]):
    """Stands in for rdata's own classes, which lack dates and labels."""

    def get(self, *_: object) -> Any:
        return _Classed


def read_r_data(content: bytes, options: ReadOptions) -> FileSource:
    rdata = import_extra("rdata", "files", "reading an R file")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of the file's name, which it is not told
            parsed = rdata.parser.parse_data(content)
            encoding = options.encoding or parsed.extra.encoding or "utf-8"
            convert = rdata.conversion.SimpleConverter(
                _EveryClass(), default_encoding=encoding
            ).convert
            found = _named(parsed.object, convert) if content.startswith(_WORKSPACES) else None
            tables = {x: y for x, y in found or [("", parsed.object)] if _is_table(y, convert)}
            if not tables:
                raise InputError("it holds no data frame. Save one, with as.data.frame if need be.")
            if len(tables) > 1 and options.sheet is None:
                raise InputError(f"it has several tables, {listing(tables)}. Choose with sheet=.")
            name = find_table(options.sheet or 1, list(tables)) if found else ""
            table = convert(tables[name])
        return _as_table(table, options)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the parser meets damage with errors of many kinds
        raise InputError(f"it does not open as an R file ({error!r}). Save it again.") from error


def _named(pairs: Any, convert: Any) -> Iterator[tuple[str, Any]]:
    """The items of an R pairlist, still unconverted: a workspace may hold models and functions."""
    while pairs is not None and pairs.tag is not None:
        item, rest = pairs.value
        yield str(convert(pairs.tag)), item
        pairs = rest


def _is_table(stored: Any, convert: Any) -> bool:
    attributes = dict(_named(stored.attributes, convert))
    return "class" in attributes and "data.frame" in list(convert(attributes["class"]))


def _as_table(table: _Classed, options: ReadOptions) -> TypedTable:
    if len(table.value) < len(names := table.attributes["names"]):
        twice = [name for at, name in enumerate(names) if name in names[:at]]
        raise InputError(f"several columns are named {listing(twice)}. Rename all but one.")
    stored = {str(name): column for name, column in table.value.items()}
    if (row_names := np.asarray(table.attributes["row.names"])).dtype.kind in "OU":
        stored = {column_titles(["", *stored])[0]: row_names, **stored}
    labels = {
        name: ValueLabels(_labels(column.attributes["labels"]))
        for name, column in stored.items()
        if isinstance(column, _Classed) and column.attributes.get("labels") is not None
    }
    if nested := [name for name, column in stored.items() if _is_nested(column)]:
        warn(
            f"left out column {listing(nested)}: a matrix, a table or a POSIXlt. To use one, "
            "store it as plain columns."
        )
    columns = {x: _column(x, y) for x, y in stored.items() if x not in nested}
    return TypedTable(pandas_table(columns), options, labels)


def _is_nested(stored: Any) -> bool:
    if isinstance(stored, _Classed):
        return any(map(stored.inherits, ("data.frame", "POSIXlt"))) or _is_nested(stored.value)
    return tuple(getattr(stored, "shape", ()))[1:] not in ((), (1,))


def _labels(named: Any) -> dict[Any, str]:
    """Empty for labels on text, whose names rdata does not keep."""
    names = named.coords[named.dims[0]].to_numpy().tolist() if hasattr(named, "coords") else []
    return dict(zip(np.asarray(named).tolist(), names, strict=False))


def _column(name: str, stored: Any) -> Any:
    import pandas as pd

    if not isinstance(stored, _Classed):
        return _vector(name, stored)
    attributes, values = stored.attributes, pd.Series(_vector(name, stored.value))
    if stored.inherits("factor"):
        levels = pd.Series(_vector(name, attributes["levels"]))
        texts = levels.array.take(values.fillna(0).to_numpy(np.int64) - 1, allow_fill=True)
        return pd.Categorical(texts, levels.dropna(), ordered=stored.inherits("ordered"))
    if stored.inherits("integer64"):  # integers in the bits of doubles, the least being NA
        whole = np.asarray(stored.value, np.float64).view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    if stored.inherits("difftime"):
        return _duration(values * _SECONDS_IN[str(attributes["units"][0])])
    if stored.inherits("Date"):
        return np.datetime64(0, "us") + _duration(np.floor(values) * _SECONDS_IN["days"])
    if stored.inherits("POSIXct"):
        times = pd.Series(np.datetime64(0, "us") + _duration(values)).dt.tz_localize("UTC")
        return times.dt.tz_convert(str(next(iter(attributes.get("tzone", ())), "") or "UTC"))
    # SPSS's own codes for missing, which haven keeps beside the values.
    missing = values.isin(np.asarray(attributes.get("na_values", [])).tolist())
    if "na_range" in attributes:
        missing |= values.between(*np.asarray(attributes["na_range"]))
    return values.mask(missing)


def _vector(name: str, stored: Any) -> Any:
    import pandas as pd

    if isinstance(stored, list | dict):
        items = stored.values() if isinstance(stored, dict) else stored
        return pd.Series([np.asarray(x.value if isinstance(x, _Classed) else x) for x in items])
    values = np.asanyarray(stored)
    if values.ndim == 2 and values.shape[1] == 1:  # as scale() leaves a column
        values = values[:, 0]
    if values.dtype.kind == "O" and any(isinstance(text, bytes) for text in values):
        raise InputError(f"column {name!r} is not UTF-8. Name its encoding with encoding=.")
    if values.dtype.kind == "f":  # R's NA is a NaN that signals when it is computed with
        return np.where(np.isnan(values), np.nan, values)
    if not np.ma.is_masked(values):
        return np.asarray(values)
    if values.dtype.kind == "b":
        return pd.arrays.BooleanArray(np.ma.getdata(values), np.ma.getmaskarray(values))
    return np.ma.filled(values.astype(np.float64), np.nan)


def _duration(seconds: Any) -> Any:
    microseconds = np.round(seconds.to_numpy(np.float64) * 1e6)
    usable = np.abs(microseconds) < 2**62  # neither missing nor infinite
    whole = np.where(usable, microseconds, 0).astype(np.int64)
    return np.where(usable, whole.astype("m8[us]"), np.timedelta64("NaT"))
