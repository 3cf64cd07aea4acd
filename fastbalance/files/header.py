"""Finding the column names among a file's first rows."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import takewhile
from statistics import median_high

from fastbalance.base.arguments import listing
from fastbalance.base.errors import InputError, warn
from fastbalance.tables.text.missing import means_missing
from fastbalance.tables.text.options import ReadOptions
from fastbalance.tables.text.text_column import clean_text
from fastbalance.tables.text.totals import summary_label

Row = tuple[int, list[str]]  # a line or sheet row's number, and its cells

_ROW_NAMES = "row_name"
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d\s*")
_YEAR = re.compile(r"\s*(?:19|20)\d\d\s*")


def n_filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def first_text(cells: list[str]) -> str:
    return next(cell.strip() for cell in cells if cell.strip())[:60]


def split_head(head: list[Row], place: str, options: ReadOptions) -> tuple[list[str], list[Row]]:
    """The column names, and the rows of data below them. Whatever is skipped is announced."""
    position = _find_header(head, place, options.header_row)
    (number, titles), body = head[position], head[position + 1 :]
    if position and options.header_row is None:
        warn(
            f"took the column names from {place} {number}, and skipped what is above it "
            f"({first_text(head[0][1])!r}). If that is wrong, pass header_row=."
        )
    if options.header_row is None and all(map(_NUMBER.fullmatch, titles)):
        warn(f"{place} {number} holds only numbers, yet was taken for the column names.")
    totals = list(takewhile(lambda row: summary_label(row[1]), body[:-1]))
    if left_out_as_misfits(totals, titles, body[len(totals) :], place):
        body = body[len(totals) :]
    if body and len(titles) > 2 and _holds_units(body[0][1], body[1:], options.missing_values):
        number, units = body.pop(0)
        shown = listing(cell for cell in units if cell.strip())
        warn(f"skipped {place} {number}, which holds units or notes ({shown}) and no numbers.")
    if not body:
        raise InputError(f"it has column names ({listing(titles)}) but no rows of data.")
    if all(len(cells) == len(titles) + 1 and cells[-1].strip() for _, cells in body):
        titles = _with_row_names(titles, body, place)
    return titles, body


def left_out_as_misfits(
    totals: Sequence[Row], titles: list[str], data: Sequence[Row], place: str
) -> bool:
    """Whether rows labelled as totals are left out, for a width that no row of data has."""
    widths = {len(titles), *(len(cells) for _, cells in data if not summary_label(cells))}
    if not data or all(len(cells) in widths for _, cells in totals):
        return False
    numbers = listing(number for number, _ in totals)
    label = summary_label(totals[0][1])
    warn(f"left out {place} {numbers}, which is labelled {label!r} and does not fit the header.")
    return True


def _with_row_names(titles: list[str], body: list[Row], place: str) -> list[str]:
    """R's write.table gives its row names no title, not even an empty one."""
    if len({cells[0] for _, cells in body}) < len(body):
        return titles
    warn(f"every {place} has one cell more than the header; the first was taken for a row name.")
    return ["", *titles]


def _find_header(rows: Sequence[Row], place: str, given: int | None) -> int:
    """The position among `rows` of the column names, below any titles, notes and group names."""
    if given is not None:
        numbers = [number for number, _ in rows]
        if given not in numbers:
            raise InputError(f"{place} {given} is empty. Give header_row= the {place} of names.")
        return numbers.index(given)
    filled = [n_filled(cells) for _, cells in rows]
    usual = median_high(filled[len(filled) // 2 :])
    for position, (number, cells) in enumerate(rows[:-1]):
        below = rows[position + 1][1]
        is_title = filled[position] <= usual / 2 and not _names_all_but_first(cells, usual)
        # Group names, or a note that holds separators, lie over a fuller row with no numbers.
        is_note = cells[0].lstrip().startswith("#") and len(cells) != len(below)
        is_over_names = (
            filled[position] < filled[position + 1]
            and not _names_all_but_first(cells, filled[position + 1])
            and not _has_number(below)
        )
        # A title may hold just as many separators as the names, but is set apart from them.
        is_apart = cells[0].lstrip().startswith("#") or rows[position + 1][0] > number + 1
        is_heading = (
            is_apart
            and filled[position + 1] >= usual
            and _holds_words_over_numbers(below, rows[position + 2 :])
        )
        is_total = _is_total_over_names(rows[position:])
        if not (is_title or is_note or is_over_names or is_heading or is_total):
            return position
    return len(rows) - 1


def _is_total_over_names(rows: Sequence[Row]) -> bool:
    """Whether the rows start with totals, and go on to names: no numbers, or else years."""
    totals = list(takewhile(lambda row: summary_label(row[1]) and _has_number(row[1]), rows[:-2]))
    names = [cell for cell in rows[len(totals)][1] if not _YEAR.fullmatch(cell)]
    # "Total" after a header's periods names one more column.
    leads = bool(totals) and not _has_number(
        takewhile(lambda x: not summary_label([x]), rows[0][1])
    )
    return leads and not _has_number(names) and _has_number(rows[len(totals) + 1][1])


def _has_number(cells: Iterable[str]) -> bool:
    return any(map(_NUMBER.fullmatch, cells))


def _names_all_but_first(cells: Sequence[str], width: int) -> bool:
    """Whether this is a header over row names: R and pandas leave the first name out."""
    named = [bool(cell.strip()) for cell in cells]
    if sum(named) != width - 1 or (width == 2 and named[0]):
        return False
    first = named.index(True)
    return all(named[first : first + width - 1]) and (first > 0 or len(cells) == width - 1)


def _holds_words_over_numbers(cells: Sequence[str], below: Sequence[Row]) -> bool:
    """Whether a row has no number, though most columns below it hold nothing else."""
    under = [cell for _, row in below for cell in row]
    n_numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in under)
    return 2 * n_numbers > len(under) and not _has_number(cells)


def _holds_units(cells: Sequence[str], below: Sequence[Row], missing: Sequence[str]) -> bool:
    """Whether a row has no digit, and words only above numbers, as "kg" and "years" would be."""
    worded = [position for position, cell in enumerate(cells) if cell.strip()]
    if len(below) < 2 or any(re.search(r"\d|^\s*NA\s*$", cell) for cell in cells):
        return False
    if all(means_missing(text) or text in missing for text in map(str.strip, cells)):
        return False
    under = [row[position] for _, row in below for position in worded if position < len(row)]
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in under) > 0.9 * len(below) * len(worded)


def column_titles(cells: Sequence[str]) -> list[str]:
    """The names, with one made up for each column that has none."""
    names = [clean_text(cell) for cell in cells]
    taken = Counter(names)
    for position, name in enumerate(names):
        if not name:
            made_up = f"column_{position + 1}" if position else _ROW_NAMES
            while taken[made_up]:
                made_up += "_"
            names[position] = made_up
    return names
