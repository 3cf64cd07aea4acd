"""One reader for every kind of table file."""

import os
from collections.abc import Iterable
from typing import Any, Literal

from fastbalance.base.arguments import Names, column_names
from fastbalance.base.errors import InputError
from fastbalance.base.memory.guard import guarded
from fastbalance.files.atomic import FilePath, file_path
from fastbalance.files.delimited import read_delimited
from fastbalance.files.parquet import ParquetTable, is_parquet
from fastbalance.files.r_data import R_SIGNATURES, read_r_data
from fastbalance.files.source import FileSource
from fastbalance.files.stata_sas_spss import (
    SAS_SPSS_SIGNATURES,
    STATA_SIGNATURE,
    read_sas_or_spss,
    read_stata,
)
from fastbalance.files.unpack import read_unpacked
from fastbalance.files.wide import long_panel
from fastbalance.files.workbook import WORKBOOK_SIGNATURES, read_workbook
from fastbalance.tables.text.dates import DateOrder
from fastbalance.tables.text.names import find_columns
from fastbalance.tables.text.options import ReadOptions
from fastbalance.tables.value_labels import codings_of, note_codings


@guarded
def read_table(
    path: FilePath,
    *,
    columns: Names = None,
    text: Names = None,
    numbers: Names = None,
    missing_values: str | float | Iterable[str | float] = (),
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: DateOrder | None = None,
    header_row: int | None = None,
    sheet: str | int | None = None,
    wide_unit: str | None = None,
    wide_time: str | None = None,
) -> Any:
    """Read CSV, TSV, Parquet, Excel, Stata, SAS, SPSS or R data into a pandas DataFrame.

    The encoding, separator, header and the spelling of numbers and dates are detected. An argument
    that a format has no use for, such as `separator` for Parquet, is ignored.

    Parameters
    ----------
    path : str or path-like
        A file, or a folder of Parquet files. Its content tells its kind.
    columns : str or sequence of str, optional
        Read only these, found in any letter case and named as given here. By default all.
    text : str or sequence of str, optional
        Columns to read as written, whatever they look like. Only an empty cell is then missing.
    numbers : str or sequence of str, optional
        Columns to read as numbers, even with leading zeros.
    missing_values : str, float or iterable of them, default ()
        Further spellings of a missing value, such as "refused" or -99.
    encoding : str, optional
        A Python codec, such as "cp1252", in place of the one detected.
    separator : str, optional
        The one character between cells, or "tab", in place of the one detected.
    decimal : {".", ","}, optional
        The decimal mark, in place of the one detected.
    date_order : {"dmy", "mdy"}, optional
        Whether 01/02/2024 starts with its day or its month, where no date in the column tells.
    header_row : int, optional
        The line or sheet row with the columns' names, from 1, in place of the one detected.
    sheet : str or int, optional
        A workbook's sheet, or a data frame of an R workspace, by name or by number from 1.
    wide_unit : str, optional
        The file is a panel with a row for each unit, named in this column, and a column for
        each period. It comes back long, with the columns "unit", "time" and "outcome".
    wide_time : str, optional
        Likewise, with a row for each period, named in this column, and a column for each unit.

    Returns
    -------
    pandas.DataFrame
        The table, with each column typed from all of its values.

    Raises
    ------
    InputError
        If the file cannot be read, or leaves a matter in doubt. It names the argument that
        settles it.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("pay.csv").write_text("zip;pay\\n01234;1,5\\n20001;-99\\n")
    >>> table = fb.read_table("pay.csv", missing_values=-99)
    >>> table["zip"].tolist(), table["pay"].tolist()
    (['01234', '20001'], [1.5, nan])
    """
    is_wide = wide_unit is not None or wide_time is not None
    options = ReadOptions(
        text=column_names("text", text),
        numbers=column_names("numbers", numbers),
        missing_values=_as_texts(missing_values),
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        header_row=header_row,
        sheet=sheet,
        keep_row_numbers=is_wide,
    )
    if sum(given is not None for given in (columns, wide_unit, wide_time)) > 1:
        raise InputError("give at most one of columns, wide_unit and wide_time.")
    source = open_table(path, options)
    if is_wide:
        return long_panel(source, options, unit=wide_unit, time=wide_time)
    if columns is None:
        return source.frame(source.names)
    wanted = column_names("columns", columns)
    found = find_columns(wanted, source.names)
    frame = source.frame(found)
    codings = codings_of(frame)
    frame = frame[found].set_axis(list(wanted), axis="columns")
    note_codings(frame, {x: codings[y] for x, y in zip(wanted, found, strict=True) if y in codings})
    return frame


def open_table(path: FilePath, options: ReadOptions) -> FileSource:
    """Open a file, or a folder of Parquet files. Its content tells its kind, not its name."""
    file = file_path(path)
    try:
        if is_parquet(file):
            return ParquetTable(file, options)
        content = read_unpacked(file)
        if content.startswith(WORKBOOK_SIGNATURES):
            return read_workbook(content, options)
        if is_parquet(content):
            return ParquetTable(content, options)
        if content.startswith(SAS_SPSS_SIGNATURES):
            return read_sas_or_spss(content, file, options)
        endings = {ending.lower() for ending in file.suffixes[-2:]}
        if content.startswith(R_SIGNATURES) or (".rds" in endings and content.startswith(b"A")):
            return read_r_data(content, options)
        if content.startswith(STATA_SIGNATURE) or ".dta" in endings:
            return read_stata(content, options)
        return read_delimited(content, options)
    except (OSError, InputError) as error:
        reason = f"{error.strerror or error}." if isinstance(error, OSError) else error
        raise InputError(f"cannot read {os.fspath(path)!r}: {reason}") from error


def _as_texts(values: object) -> tuple[str, ...]:
    if values is None:
        return ()
    if isinstance(values, Iterable) and not isinstance(values, str):
        return tuple(map(str, values))
    return (str(values),)
