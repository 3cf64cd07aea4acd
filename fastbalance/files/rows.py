"""Rows of text, arranged as named columns."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, takewhile

import numpy as np

from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import Ints
from fastbalance.base.errors import InputError, warn
from fastbalance.files.header import (
    Row,
    column_titles,
    first_text,
    left_out_as_misfits,
    n_filled,
    split_head,
)
from fastbalance.files.unpack import check_cell_count
from fastbalance.tables.text.options import ReadOptions
from fastbalance.tables.text.text_column import TextColumn, factorize, joined
from fastbalance.tables.text.totals import find_totals, summary_label

Body = tuple[Ints, list[TextColumn]]

CELLS_A_BLOCK = 1_000_000
_ROWS_FOR_HEADER = 200
_ROWS_FOR_FOOTER = 200
_MOST_FOOTNOTES = 20


@dataclass(frozen=True, eq=False)
class Grid:
    """`numbers` holds each row's own number in the file, and `place` the word for one."""

    names: list[str]
    columns: list[TextColumn]
    numbers: Ints
    place: str

    def where(self, row: int) -> str:
        """A row as the user can find it: in the file, and counted from the first data row."""
        return f"{self.place} {self.numbers[row]} (data row {row + 1})"


def build_grid(
    rows: Iterator[Row],
    place: str,
    options: ReadOptions,
    shortcut: Callable[[int, int], Body | None] | None = None,
) -> Grid:
    """`rows` holds no blank rows. `shortcut(first line, width)` may read the body faster."""
    head = list(islice(rows, _ROWS_FOR_HEADER + (options.header_row or 0)))
    if not head:
        raise InputError("it is empty. It needs a row of column names, then the data.")
    titles, body = split_head(head, place, options)
    found = shortcut(body[0][0], len(titles)) if shortcut else None
    if found is None or not _is_regular(found[1]):
        found = _gathered(_evened(chain(body, rows), titles, place), len(titles))
    numbers, columns = _without_totals(*found, place)
    used = _telling_columns(titles, columns, options.keep_row_numbers)
    return Grid(
        column_titles([titles[i] for i in used]), [columns[i] for i in used], numbers, place
    )


def _without_totals(numbers: Ints, columns: list[TextColumn], place: str) -> Body:
    first, last = 0, len(numbers)
    for rows, label, reason in find_totals(columns, len(numbers)):
        where = f"{place} {listing(numbers[rows.start : rows.stop])}"
        if reason is None:
            warn(f"{where} is labelled {label!r} but was read as data. Delete it if it is not.")
            continue
        warn(f"left out {where}, which {f'is labelled {label!r} and ' * bool(label)}{reason}.")
        first, last = (rows.stop, last) if rows.start == 0 else (first, rows.start)
    if last - first == len(numbers):
        return numbers, columns
    return numbers[first:last], [cells.take(slice(first, last)) for cells in columns]


def _telling_columns(
    titles: list[str], columns: list[TextColumn], keep_row_numbers: bool
) -> list[int]:
    """All but the unnamed ones that are empty, or that come first and only count the rows."""
    used = [i for i, title in enumerate(titles) if title.strip() or not columns[i].blank().all()]
    has_row_names = not titles[used[0]].strip()
    if has_row_names and not keep_row_numbers and _counts_rows(columns[used[0]]):
        return used[1:]
    return used


def _gathered(rows: Iterator[Row], width: int) -> Body:
    numbers, blocks, n_rows = [], [], 0
    while chunk := list(islice(rows, CELLS_A_BLOCK // width + 1)):
        n_rows += len(chunk)
        check_cell_count(n_rows * width)
        numbers.append(np.array([number for number, _ in chunk]))
        blocks.append(list(map(factorize, np.array([x for _, x in chunk], dtype=object).T)))
    if not numbers:
        raise InputError("it has column names and notes, but no rows of data.")
    return np.concatenate(numbers), [TextColumn(*joined(x)) for x in zip(*blocks, strict=True)]


def _is_regular(columns: list[TextColumn]) -> bool:
    """Whether no row is blank and the last is no note, which only the careful path handles."""
    blank = columns[0].blank()
    for cells in columns[1:]:
        if blank.any():
            blank &= cells.blank()
    return not (blank.any() or _is_note([cells.text_at(-1) for cells in columns]))


def _evened(rows: Iterable[Row], titles: list[str], place: str) -> Iterator[Row]:
    """The rows at the header's width, without any notes below the table."""
    width = len(titles)
    short: list[int] = []
    for number, cells in _without_footer(rows, titles, place):
        if len(cells) != width:
            if n_filled(cells[width:]):
                raise InputError(
                    f"{place} {number} has {len(cells)} cells, and the header has {width}. Put "
                    "quotation marks around text that holds the separator, or pass separator= "
                    "or header_row= if either was misjudged."
                )
            if n_filled(titles[len(cells) :]):
                short.append(number)
            cells = cells[:width] + [""] * (width - len(cells))
        yield number, cells
    if short:
        warn(
            f"{counted(len(short), place)} had fewer cells than the header ({place} "
            f"{listing(short)}). The absent cells were read as missing, at the end of the row."
        )


def _without_footer(rows: Iterable[Row], titles: list[str], place: str) -> Iterator[Row]:
    """Without the last notes, and without the last totals if they have a width of their own."""
    held: deque[Row] = deque()
    for row in rows:
        held.append(row)
        if len(held) > _ROWS_FOR_FOOTER:
            yield held.popleft()

    def is_note(row: Row) -> bool:
        return n_filled(titles) > 2 and _is_note(row[1])

    n_last = len(list(takewhile(lambda x: is_note(x) or summary_label(x[1]), reversed(held))))
    data, footer = list(held)[: len(held) - n_last], list(held)[len(held) - n_last :]
    yield from data
    notes, totals = list(filter(is_note, footer)), [row for row in footer if not is_note(row)]
    if len(notes) > _MOST_FOOTNOTES:
        yield from footer
        return
    if not left_out_as_misfits(totals, titles, data, place):
        yield from totals
    if notes:
        warn(
            f"skipped {counted(len(notes), place)} of notes below the table, from {place} "
            f"{notes[0][0]} ({first_text(notes[0][1])!r})."
        )


def _is_note(cells: list[str]) -> bool:
    """One cell alone, with several words or a leading mark: not just a row's identifier."""
    text = first_text(cells)
    return n_filled(cells) == 1 and (len(text.split()) > 2 or ": " in text or text[0] in "#*`(")


def _counts_rows(cells: TextColumn) -> bool:
    """Whether the column is 1, 2, 3, ... or 0, 1, 2, ..., and so says nothing."""
    if cells.plain is not None:
        values = cells.plain.values
        return values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    start = int(cells.texts[0].strip() == "1")
    return len(cells.texts) == len(cells.codes) and all(
        text.strip() == str(count) for count, text in enumerate(cells.texts, start)
    )
