"""Excel and OpenDocument workbooks."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any, cast

from fastbalance.base.arguments import import_extra, listing
from fastbalance.base.errors import InputError, warn
from fastbalance.base.limits import check_limit
from fastbalance.base.memory.room import require_room
from fastbalance.files.header import Row
from fastbalance.files.rows import build_grid
from fastbalance.files.source import FileSource, find_table
from fastbalance.files.spelled import SpelledTable
from fastbalance.files.unpack import blocks, check_unpacked_size
from fastbalance.tables.text.numbers import StoredNumber
from fastbalance.tables.text.options import ReadOptions

_ZIP_SIGNATURE = b"PK\x03\x04"
WORKBOOK_SIGNATURES = (_ZIP_SIGNATURE, b"\xd0\xcf\x11\xe0")
MOST_SHEET_CELLS = 50_000_000

# A cell that holds something; one that is only formatted closes at once.
_CELL_ADDRESS = re.compile(rb"""[<:]c [^<>]*?\br=["']([A-Z]{1,3})(\d+)["'][^<>]*(?<!/)>""")


def read_workbook(content: bytes, options: ReadOptions) -> FileSource:
    calamine = import_extra("python_calamine", "files", "reading a workbook")
    try:
        # The reader is written in Rust, which aborts when it runs out of memory.
        is_zip = content.startswith(_ZIP_SIGNATURE)
        require_room("reading a workbook", _checked_size(content) if is_zip else 32 * len(content))
        with calamine.CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            cells = _chosen_sheet(workbook, options.sheet).to_python(skip_empty_area=False)
    except (
        calamine.CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
    ) as error:
        raise InputError(
            f"it does not open as a workbook ({error}). Unpack it if it is an archive, remove "
            "any password, or save it as CSV."
        ) from error
    return SpelledTable(build_grid(_rows(cells), "sheet row", options), options, None)


def _checked_size(content: bytes) -> int:
    """The bytes to read it. A sheet loads as a full rectangle, however far off its last cell."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked, most_cells = sum(member.file_size for member in archive.infolist()), 0
        check_unpacked_size(unpacked)
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                with archive.open(name) as sheet:
                    n_cells = _span(cast(io.BufferedIOBase, sheet))
                remedy = "Delete any stray cells far from the table, or save it as CSV."
                check_limit(n_cells, MOST_SHEET_CELLS, "cells in one sheet", remedy)
                most_cells = max(most_cells, n_cells)
    return 4 * unpacked + 64 * most_cells


def _span(sheet: io.BufferedIOBase) -> int:
    n_rows, letters, tail = 0, {b"A"}, b""
    for block in blocks(sheet):
        addresses = _CELL_ADDRESS.findall(tail + block)
        letters.update(column for column, _ in addresses)
        n_rows = max([n_rows, *(int(row) for _, row in addresses)])
        tail = block[-200:]
    last = max(letters, key=lambda column: (len(column), column))
    return n_rows * sum(26**place * (letter - 64) for place, letter in enumerate(last[::-1]))


def _chosen_sheet(workbook: Any, wanted: str | int | None) -> Any:
    if wanted is not None:
        return workbook.get_sheet_by_name(find_table(wanted, workbook.sheet_names))
    shapes = {name: _shape(workbook.get_sheet_by_name(name)) for name in workbook.sheet_names}
    names = [x.name for x in workbook.sheets_metadata if str(x.visible).endswith(".Visible")]
    # Notes and cover sheets have a single column or row.
    tables = [name for name in names if min(shapes[name]) > 1]
    hidden = [name for name in shapes if name not in names and min(shapes[name]) > 1]
    if hidden and tables:
        warn(f"passed over the hidden sheet {listing(hidden)}. To read one, choose it with sheet=.")
    elif hidden:
        warn(f"no visible sheet holds a table, so a hidden one was read, of {listing(hidden)}.")
        tables = hidden
    if len(tables) > 1:
        chosen = max(tables, key=lambda name: shapes[name][0] * shapes[name][1])
        others = [name for name in tables if name != chosen]
        if any(10 * shapes[name][0] > shapes[chosen][0] for name in others):
            raise InputError(f"it has several tables, on {listing(tables)}. Choose with sheet=.")
        warn(f"read sheet {chosen!r}, not the far smaller {listing(others)}. Choose with sheet=.")
        tables = [chosen]
    return workbook.get_sheet_by_name((tables or sorted(shapes, key=shapes.__getitem__)[::-1])[0])


def _shape(sheet: Any) -> tuple[int, int]:
    return sheet.height, sheet.width


def _rows(cells: list[list[object]]) -> Iterator[Row]:
    for number, row in enumerate(cells, 1):
        texts = [_cell_text(value) for value in row]
        if "".join(texts).strip():
            yield number, texts


def _cell_text(value: object) -> str:
    if isinstance(value, float | int) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    return value.isoformat() if isinstance(value, datetime.date) else str(value)
