"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from fastbalance.base.errors import InputError
from fastbalance.files.decode import decode
from fastbalance.files.header import Row
from fastbalance.files.rows import Body, build_grid
from fastbalance.files.scan import scan
from fastbalance.files.source import FileSource
from fastbalance.files.spelled import SpelledTable
from fastbalance.tables.text.options import ReadOptions

_SEPARATORS = "\t;|,"  # in order of trust: a comma is the likeliest to occur inside a cell
_SAMPLE_CHARACTERS = 1 << 20
_SAMPLE_ROWS = 200
_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?[ \t,;]*(?=[\r\n])', re.IGNORECASE)


def read_delimited(content: bytes, options: ReadOptions) -> FileSource:
    text = decode(content, options.encoding)
    separator = options.separator
    if hint := _SEPARATOR_HINT.match(text):
        text, separator = text[hint.end() :], separator or hint[1]
    separator = separator or _find_separator(text[:_SAMPLE_CHARACTERS])
    if separator not in " \t" and '" ' in text:
        text = _without_padding_after_quotes(text, separator)
    grid = build_grid(_rows(text, separator), "line", options, partial(_even_body, text, separator))
    return SpelledTable(grid, options, separator)


def _rows(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
    """The rows that are not blank, each with the line that it starts on."""
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict and "field limit" in str(error):
            raise InputError(
                f"a cell on line {line} runs past {csv.field_size_limit():,} characters. Close its "
                "quotation marks if they are open; or shorten it, or save the table as Parquet."
            ) from error
        if strict:
            raise InputError(
                f"a cell on line {line} is not properly quoted ({error}). Close its quotation "
                "marks, and double any that are part of the text."
            ) from error


def _even_body(text: str, separator: str, first_line: int, width: int) -> Body | None:
    """The usual file, with one full row on each line, by a far faster way; else None."""
    if separator == " " or not separator.isascii() or width < 2:
        return None
    content = text.encode().replace(b"\r\n", b"\n")
    if b"\r" in content:
        return None
    content = content.split(b"\n", first_line - 1)[-1].rstrip(b"\n")
    columns = scan(content, separator, width)
    if columns is None:
        return None
    return first_line + np.arange(content.count(b"\n") + 1), columns


def _find_separator(sample: str) -> str:
    """The mark that splits the most rows into one number of cells."""

    def agreement(separator: str) -> float:
        rows = [cells for _, cells in islice(_rows(sample, separator, False), _SAMPLE_ROWS)]
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        return max(widths.values(), default=0) / max(len(rows), 1)

    shares = {separator: agreement(separator) for separator in _SEPARATORS}
    best = max(shares, key=shares.__getitem__)
    if shares[best] < 0.5 and sample.startswith('"') and agreement(" ") >= 0.5:
        return " "  # as R's write.table has it
    return best if shares[best] else ","


def _without_padding_after_quotes(text: str, separator: str) -> str:
    mark = re.escape(separator)
    quoted_cell = rf'(?<![^{mark}\r\n]) *+("(?:[^"]++|"")*+") *+(?![^{mark}\r\n])'
    return re.sub(quoted_cell, r"\1", text)
