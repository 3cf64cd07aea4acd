"""Each library's own column type, turned into a Column."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastbalance.base.arrays import AnyArray, Mask
from fastbalance.base.errors import InputError
from fastbalance.tables.column import Column
from fastbalance.tables.value_labels import Coding

_NUMBER_KINDS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")


def from_array(name: str, values: Any) -> Column:
    """A NumPy array, a list, or a series of any library."""
    library = type(values).__module__.partition(".")[0]
    if library in ("polars", "pyarrow"):
        import narwhals as nw

        if library == "pyarrow" and not hasattr(values, "chunks"):
            import pyarrow as pa

            values = pa.chunked_array([values])
        return from_narwhals(name, nw.from_native(values, series_only=True))
    if isinstance(values, np.ndarray) and values.dtype.kind in "biufmM":
        masked = np.ma.getmaskarray(values) if type(values) is not np.ndarray else None
        return _plain(name, np.asarray(values), masked)
    import pandas as pd

    # Left to itself, pandas would round long integers to floats to make room for a None.
    if type(values) in (list, tuple):
        return from_pandas(name, pd.Series(values, dtype=object))
    return from_pandas(name, as_series(values))


def as_series(values: Any) -> Any:
    """A pandas series of the type that pandas infers, where it can hold the values."""
    import pandas as pd

    try:
        return pd.Series(values)
    except UnicodeEncodeError:  # its text is UTF-8, which has no lone surrogates
        return pd.Series(values, dtype=object)


def from_pandas(name: str, series: Any) -> Column:
    import pandas as pd

    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        column = _coded(name, series.cat.codes.to_numpy(), dtype.categories.to_numpy(dtype=object))
        return replace(column, label_kind="category")
    if isinstance(dtype, pd.ArrowDtype) and "view" in str(dtype):
        return from_array(name, series.array.__arrow_array__())
    if isinstance(dtype, pd.SparseDtype):
        return from_pandas(name, series.sparse.to_dense())
    if dtype.kind == "c":
        raise _complex(name)
    if isinstance(dtype, np.dtype) and dtype.kind in "biufmM":
        return _plain(name, series.to_numpy())
    if dtype.kind in "biuf":
        values = series.to_numpy(dtype=dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
        return _plain(name, values, series.isna().to_numpy())
    if isinstance(dtype, pd.StringDtype):
        return _text(name, series)
    content = pd.api.types.infer_dtype(series, skipna=True)
    if content in _NUMBER_KINDS:
        return _number_objects(name, series, content)
    if dtype.kind == "M" or content in ("date", "datetime"):
        try:
            times = pd.to_datetime(series, utc=True).dt.tz_localize(None).to_numpy()
        except pd.errors.OutOfBoundsDatetime:  # pandas 2 counts nanoseconds, from 1677 to 2262
            times = series.to_numpy(dtype=object, na_value=None).astype("M8[us]")
        return _plain(name, times)
    if dtype.kind == "m" or content == "timedelta":
        return _plain(name, pd.to_timedelta(series.to_numpy(dtype=object)).to_numpy())
    if content == "complex" or (
        content == "mixed-integer" and any(isinstance(x, complex) for x in series)
    ):
        raise _complex(name)
    return _text(name, series)


def with_coding(column: Column, coding: Coding) -> Column:
    """A category that was read from a file's value labels, with the numbers behind them."""
    labelled = column.factor.levels[: column.factor.n_levels - (column.missing is not None)]
    if column.label_kind != "category" or not all(x in coding.numbers for x in labelled):
        return column  # it has been changed since
    amounts = np.array([coding.numbers.get(x, np.nan) for x in np.asarray(column.labels)])
    return replace(column, amounts=amounts, label_kind="scale" if coding.is_scale else "category")


def from_narwhals(name: str, series: Any) -> Column:
    import narwhals as nw

    dtype = series.dtype
    if dtype.is_nested():
        raise _containers(name)
    if str(dtype).endswith("Int128"):  # wider than NumPy's integers
        return from_array(name, series.to_list())
    if dtype.is_integer() or dtype == nw.Boolean:
        absent = series.is_null().to_numpy()
        filled = series.fill_null(False if dtype == nw.Boolean else 0) if absent.any() else series
        return _plain(name, filled.to_numpy(), absent)
    if dtype.is_numeric():
        column = _plain(name, series.cast(nw.Float64).to_numpy())
        if dtype == nw.Decimal and not _floats_suffice(column, series.drop_nulls().n_unique()):
            return from_array(name, series.to_list())
        return column
    if dtype in (nw.String, nw.Categorical, nw.Enum):
        text = series.cast(nw.String)
        labels = dtype.categories if dtype == nw.Enum else text.drop_nulls().unique().sort()
        labels = list(labels)
        if not labels:
            return _coded(name, np.full(len(series), -1), np.empty(0, object))
        codes = text.fill_null(labels[0]).replace_strict(
            labels, list(range(len(labels))), return_dtype=nw.Int32
        )
        codes = np.where(text.is_null().to_numpy(), -1, codes.to_numpy())
        column = _coded(name, codes, np.array(labels, dtype=object))
        return column if dtype == nw.String else replace(column, label_kind="category")
    return from_array(name, series.to_numpy())


def _plain(name: str, values: AnyArray, absent: Mask | None = None) -> Column:
    if values.dtype.kind in "fmM":
        unusable = ~np.isfinite(values)
        absent = unusable if absent is None else absent | unusable
    return Column(name, values, missing=absent if absent is not None and absent.any() else None)


def _coded(name: str, codes: AnyArray, labels: AnyArray) -> Column:
    absent = codes < 0
    return Column(name, codes, labels, absent if absent.any() else None)


def _number_objects(name: str, series: Any, content: str) -> Column:
    absent = series.isna().to_numpy()
    objects = np.where(absent, 0, series.to_numpy(dtype=object))
    dtype = {"integer": np.int64, "boolean": np.bool_}.get(content, np.float64)
    try:
        column = _plain(name, objects.astype(dtype), absent)
    except OverflowError:
        return _text(name, series)
    if content not in ("decimal", "mixed-integer-float"):
        return column
    present = np.ones(len(objects), np.bool_) if column.missing is None else ~column.missing
    distinct = set(objects[present])
    if _floats_suffice(column, len(distinct)) or all(float(x) == x for x in distinct):
        return column
    labels = np.array(sorted(distinct), object)
    codes = np.full(len(objects), -1)
    codes[present] = np.searchsorted(labels, objects[present])
    return replace(_coded(name, codes, labels), label_kind="number", amounts=labels.astype(float))


def _floats_suffice(column: Column, n_distinct: int) -> bool:
    """Whether exact numbers are still all apart as floats, and whole ones still the same."""
    floats = np.unique(column.values if column.missing is None else column.values[~column.missing])
    return len(floats) == n_distinct and bool((np.abs(floats) < 2**53).all())


def _text(name: str, series: Any) -> Column:
    try:
        codes, found = series.factorize()
    except (TypeError, NotImplementedError) as error:
        raise _containers(name) from error
    labels = found.to_numpy(dtype=object)
    # Python compares text faster than NumPy compares objects.
    texts = list(map(str, labels.tolist()))
    order = np.array(sorted(range(len(texts)), key=texts.__getitem__), np.int64)
    # The extra last entry sends the code for missing, -1, to itself.
    rank = np.append(np.argsort(order), -1).astype(np.int32)
    return _coded(name, rank[codes], labels[order])


def _complex(name: str) -> InputError:
    return InputError(f"column {name!r} holds complex numbers. Use their real parts.")


def _containers(name: str) -> InputError:
    return InputError(
        f"column {name!r} holds lists or other containers. Give one plain value a row."
    )
