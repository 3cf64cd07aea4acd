"""The user's table, whatever library made it."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastbalance.base.arguments import listing, suggestion
from fastbalance.base.arrays import AnyArray, Ints
from fastbalance.base.errors import InputError
from fastbalance.tables.column import Column
from fastbalance.tables.convert import (
    as_series,
    from_array,
    from_narwhals,
    from_pandas,
    with_coding,
)
from fastbalance.tables.value_labels import Coding, codings_of


class Table:
    """Reads columns from a pandas, Polars or PyArrow table or a dict, and never changes it.

    The named levels of a pandas index serve as columns too, though they are not among `names`.
    """

    def __init__(self, data: Any) -> None:
        pandas = sys.modules.get("pandas")
        self._native: Any
        self.index_names: list[Any] = []
        self._codings: dict[str, Coding] = {}
        if isinstance(data, Mapping):
            self._kind = "dict"
            self._native = dict(data)
            self.names: list[Any] = list(data)
            self.n_rows = _common_length(self._native)
        elif pandas is not None and isinstance(data, pandas.DataFrame):
            self._kind = "pandas"
            # Shallow, so that columns the user adds or drops later do not show in a result.
            self._native = data.copy(deep=False)
            self.names = list(data.columns)
            self.index_names = [
                x for x in data.index.names if x is not None and x not in self.names
            ]
            self._codings = codings_of(data)
            self.n_rows = len(data)
        else:
            self._kind = "other"
            self._native = data
            frame = self._narwhals()
            self.names = list(frame.columns)
            self.n_rows = len(frame)

    def check_name(self, name: str) -> None:
        known = [*self.names, *self.index_names]
        if name not in known:
            raise InputError(f"there is no column {name!r}. {suggestion(name, known)}")
        if known.count(name) > 1:
            raise InputError(f"several columns are named {name!r}. Rename all but one.")

    def column(self, name: str) -> Column:
        if self._kind == "other":
            self.check_name(name)
            return from_narwhals(name, self._narwhals()[name])
        if self._kind == "dict":
            return from_array(name, self.native_column(name))
        column = from_pandas(name, self.native_column(name))
        return with_coding(column, self._codings[name]) if name in self._codings else column

    def native_column(self, name: str) -> Any:
        """The column as its own library holds it."""
        self.check_name(name)
        if name in self.index_names:
            return self._native.index.get_level_values(name).to_series()
        return self._native[name]

    def unused_name(self, wanted: str) -> str:
        """`wanted`, or `wanted_1`, `wanted_2`, ... if the table has such a column."""
        name, suffix = wanted, 0
        while name in self.names:
            suffix += 1
            name = f"{wanted}_{suffix}"
        return name

    def take(self, rows: Ints, added: Mapping[str, AnyArray]) -> Any:
        """These rows with columns added, in the kind of table that came in."""
        if self._kind == "other":
            import narwhals as nw

            frame = self._narwhals()
            if frame.implementation.is_pyarrow():
                table = frame.to_native()
                taken = [_take_from_arrow(column, rows) for column in table.columns]
                frame = nw.from_native(table.from_arrays(taken, schema=table.schema))
            else:
                frame = frame[rows]
            series = (nw.new_series(k, v, backend=frame.implementation) for k, v in added.items())
            return frame.with_columns(*series).to_native()
        frame = self._native
        if self._kind == "dict":
            frame = pandas_table({name: _by_position(values) for name, values in frame.items()})
        return _take_from_pandas(frame, rows).assign(**added)

    def like(self, columns: Mapping[str, Any]) -> Any:
        """A new table of the kind that came in."""
        if self._kind != "other":
            return pandas_table(columns)
        import narwhals as nw

        return nw.from_dict(dict(columns), backend=self._narwhals().implementation).to_native()

    def _narwhals(self) -> Any:
        import narwhals as nw

        try:
            return nw.from_native(self._native, eager_only=True)
        except TypeError as error:
            remedy = " Call .collect() on it first." if hasattr(self._native, "collect") else ""
            if isinstance(self._native, str) or hasattr(self._native, "__fspath__"):
                remedy = " Read the file first, with fastbalance.read_table(path)."
            raise InputError(
                "data must be a pandas, Polars or PyArrow table, or a dict of 1-D arrays, "
                f"not {type(self._native).__name__}.{remedy}"
            ) from error
        except nw.exceptions.DuplicateError as error:
            raise InputError(f"columns share a name. Rename all but one. {error}") from error


def pandas_table(columns: Mapping[str, Any]) -> Any:
    import pandas as pd

    try:
        return pd.DataFrame(dict(columns))
    except UnicodeEncodeError:
        return pd.DataFrame({name: as_series(values) for name, values in columns.items()})


def _take_from_arrow(column: Any, rows: Ints) -> Any:
    import pyarrow as pa

    try:
        return column.take(rows)
    except pa.ArrowNotImplementedError:  # for views of text, also within lists and records
        plain = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
        if column.type in plain:
            # Through Python, since PyArrow 18 casts short text to views that crash when read.
            taken = column.cast(plain[column.type]).take(rows).to_pylist()
            return pa.chunked_array([pa.array(taken, column.type)])
        whole = column.combine_chunks()
        return pa.chunked_array([whole[row : row + 1] for row in rows.tolist()], column.type)


def _take_from_pandas(frame: Any, rows: Ints) -> Any:
    views = [at for at, dtype in enumerate(frame.dtypes) if "_view" in str(dtype)]
    if not views:
        return frame.take(rows)
    import pandas as pd

    taken = frame.copy(deep=False)
    for at in views:
        taken.isetitem(at, 0)
    taken = taken.take(rows)
    for at in views:
        column = _take_from_arrow(frame.iloc[:, at].array.__arrow_array__(), rows)
        taken.isetitem(at, pd.arrays.ArrowExtensionArray(column))
    return taken


def _by_position(values: Any) -> Any:
    """A dict's columns line up by position, never by a series' index."""
    if type(values) in (list, tuple) and any(type(x) is int and abs(x) >= 2**53 for x in values):
        return np.array(values, object) if as_series(values).dtype.kind == "f" else values
    return values.array if hasattr(values, "iloc") else values


def _common_length(columns: dict[Any, Any]) -> int:
    for name, values in columns.items():
        sized = hasattr(values, "__len__") and not isinstance(values, str | bytes | Mapping | set)
        if not sized or getattr(values, "ndim", 1) != 1:
            raise InputError(f"column {name!r} must be a 1-D array, with one value a row.")
    lengths = {len(values): name for name, values in columns.items()}
    if len(lengths) > 1:
        raise InputError(
            f"columns {listing(lengths.values())} have different lengths "
            f"({listing(np.array(list(lengths)))}). Give every column one value a row."
        )
    return next(iter(lengths), 0)
