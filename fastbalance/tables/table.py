"""The user's table, whatever library made it."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastbalance.arguments import listing, suggestion
from fastbalance.arrays import AnyArray, Ints
from fastbalance.errors import InputError
from fastbalance.tables.column import Column
from fastbalance.tables.convert import as_series, from_array, from_narwhals, from_pandas


class Table:
    """Reads columns from a pandas, Polars or PyArrow table or a dict, and never changes it."""

    def __init__(self, data: Any) -> None:
        pandas = sys.modules.get("pandas")
        self._native: Any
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
            self.n_rows = len(data)
        else:
            self._kind = "other"
            self._native = data
            frame = self._narwhals()
            self.names = list(frame.columns)
            self.n_rows = len(frame)

    def check_name(self, name: str) -> None:
        if name not in self.names:
            raise InputError(f"there is no column {name!r}. {suggestion(name, self.names)}")
        if self.names.count(name) > 1:
            raise InputError(f"several columns are named {name!r}. Rename all but one.")

    def column(self, name: str) -> Column:
        self.check_name(name)
        if self._kind == "dict":
            return from_array(name, self._native[name])
        if self._kind == "pandas":
            return from_pandas(name, self._native[name])
        return from_narwhals(name, self._narwhals()[name])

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

            frame = self._narwhals()[rows]
            series = (nw.new_series(k, v, backend=frame.implementation) for k, v in added.items())
            return frame.with_columns(*series).to_native()
        frame = self._native
        if self._kind == "dict":
            frame = pandas_table({name: _by_position(values) for name, values in frame.items()})
        return frame.take(rows).assign(**added)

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


def _by_position(values: Any) -> Any:
    """A dict's columns line up by position, never by a series' index."""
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
