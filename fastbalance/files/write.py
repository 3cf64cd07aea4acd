"""Writing a table, so that a spreadsheet never runs its text."""

import datetime
import gzip
import re
from pathlib import Path
from typing import Any

import numpy as np

from fastbalance.base.arguments import counted, import_extra, listing
from fastbalance.base.errors import InputError, warn
from fastbalance.base.limits import check_limit
from fastbalance.base.memory.libraries import room_for_arrow
from fastbalance.files.atomic import FilePath, whole_file

_KINDS = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".parquet", ".xlsx")
_FORMULA = re.compile(r"[\t\r]|\s*[-+=@＝＋－＠]")
_HARMLESS = re.compile(r"\s*(?:[-+]?[\d.,'’ \xa0$€£¥]*(?:[eE][-+]?\d+)?%?|[-+][Ii]nf|-+) *")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS = 1_048_575, 16_384, 32_767
_EXCEL_DIGITS = 15


def output_kind(path: FilePath) -> str:
    """The format that the name asks for, once it is known that it can be written."""
    kind = next((kind for kind in _KINDS if str(path).lower().endswith(kind)), None)
    if kind is None:
        raise InputError(
            f"cannot tell the format of {str(path)!r}. End it in {listing(_KINDS, 6)}."
        )
    if kind in (".parquet", ".xlsx"):
        import_extra("pyarrow" if kind == ".parquet" else "xlsxwriter", "files", f"writing {kind}")
    return kind


def holds_types(path: FilePath) -> bool:
    """Whether the format stores numbers and dates as such, and not as text."""
    return output_kind(path) in (".parquet", ".xlsx")


def write_table(frame: Any, path: FilePath, *, guard_formulas: bool = True) -> None:
    """Write a pandas table without its index, whole or not at all."""
    kind = output_kind(path)
    with whole_file(path) as scratch:
        if kind == ".parquet":
            _write_parquet(frame, scratch)
        elif kind == ".xlsx":
            _write_workbook(frame, scratch)
        else:
            _write_text(_guarded(frame) if guard_formulas else frame, scratch, kind)


def _write_parquet(frame: Any, path: Path) -> None:
    if repeated := list(frame.columns[frame.columns.duplicated()]):
        raise InputError(f"Parquet cannot hold two columns named {listing(repeated)}. Write CSV.")
    import pyarrow

    with room_for_arrow(pyarrow):
        frame.to_parquet(path, index=False)


def _write_text(frame: Any, path: Path, kind: str) -> None:
    frame = frame.copy(deep=False)
    for position, (_, series) in enumerate(frame.items()):
        # Whole numbers are held as floats only to make room for missing ones.
        if series.dtype.kind == "f" and series.hasnans:
            values = series.dropna().to_numpy()
            if ((np.abs(values) < 2**53) & (values == np.floor(values))).all():
                frame.isetitem(position, series.astype("Int64"))
    opener = gzip.open if kind.endswith(".gz") else open
    with opener(path, "wt", encoding="utf-8", newline="") as file:
        # With both line ends in the terminator, a cell that holds either is quoted.
        frame.to_csv(file, sep="\t" if ".tsv" in kind else ",", index=False, lineterminator="\r\n")


def _guarded(frame: Any) -> Any:
    """With an apostrophe before each text that a spreadsheet would take for a formula."""
    frame = frame.copy(deep=False)
    changed = [name for name in frame.columns if _would_run(name)]
    count = len(changed)
    for position, (name, series) in enumerate(frame.items()):
        if (
            series.dtype.kind == "O"
            and (risky := series.map(_would_run).astype(object).eq(True)).any()
        ):
            texts = series.to_numpy(dtype=object, copy=True)
            texts[risky.to_numpy()] = "'" + texts[risky.to_numpy()]
            frame.isetitem(position, texts)
            changed.append(name)
            count += int(risky.sum())
    if count:
        warn(
            f"put an apostrophe before {counted(count, 'cell')} that a spreadsheet would run as a "
            f"formula, in {listing(dict.fromkeys(changed))}. --no-formula-guard turns this off."
        )
    return frame.rename(columns=lambda name: f"'{name}" if _would_run(name) else name)


def _would_run(value: object) -> bool:
    return isinstance(value, str) and bool(_FORMULA.match(value)) and not _HARMLESS.fullmatch(value)


def _write_workbook(frame: Any, path: Path) -> None:
    import xlsxwriter

    check_limit(len(frame), _SHEET_ROWS, "rows in a sheet", "Write CSV or Parquet.")
    check_limit(frame.shape[1], _SHEET_COLUMNS, "columns in a sheet", "Write CSV or Parquet.")
    cells = frame.astype(object).where(frame.notna(), None)
    try:
        with xlsxwriter.Workbook(path, {"remove_timezone": True, "in_memory": True}) as book:
            sheet = book.add_worksheet()
            styles = [book.add_format({"num_format": f"yyyy-mm-dd{x}"}) for x in ("", " hh:mm:ss")]
            sheet.freeze_panes(1, 0)
            for row, values in enumerate([frame.columns, *cells.to_numpy()]):
                for column, value in enumerate(values):
                    _write_cell(sheet, row, column, value, styles)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise OSError(str(error)) from error


def _write_cell(sheet: Any, row: int, column: int, value: Any, date_styles: list[Any]) -> None:
    """Each type by its own method: the general one would turn some text into formulas or links."""
    if value is None:
        return
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif (isinstance(value, float) and np.isfinite(value)) or (
        isinstance(value, int) and abs(value) < 10**_EXCEL_DIGITS
    ):
        sheet.write_number(row, column, value)
    elif hasattr(value, "normalize") and getattr(value, "year", 0) >= 1900:
        sheet.write_datetime(row, column, value, date_styles[value != value.normalize()])
    elif type(value) is datetime.date and value.year >= 1900:
        sheet.write_datetime(row, column, value, date_styles[0])
    else:
        text = str(value)
        check_limit(len(text), _CELL_CHARACTERS, "characters in a cell", "Write CSV or Parquet.")
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy this unescaped, as its own markup for styled text.
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
        else:
            sheet.write_string(row, column, text)
