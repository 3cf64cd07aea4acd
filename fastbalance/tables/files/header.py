"""Finding the column names among a file's first rows."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from statistics import median_high

from fastbalance.arguments import listing
from fastbalance.errors import InputError, warn
from fastbalance.tables.files.missing import MISSING_ANYWHERE
from fastbalance.tables.files.options import ReadOptions

Row = tuple[int, list[str]]  # a line or sheet row's number, and its cells

_ROW_NAMES = "row_name"
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d\s*")
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B, 0x2060], "") | dict.fromkeys([0xA0, 0x202F], " ")


def clean_text(cell: str) -> str:
    """Trimmed, with one spelling for each accent and for a space."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).translate(_INVISIBLE).strip()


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
    if body and len(titles) > 2 and _holds_units(body[0][1], body[1:], options.missing_values):
        number, units = body.pop(0)
        shown = listing(cell for cell in units if cell.strip())
        warn(f"skipped {place} {number}, which holds units or notes ({shown}) and no numbers.")
    if not body:
        raise InputError(f"it has column names ({listing(titles)}) but no rows of data.")
    if all(len(cells) == len(titles) + 1 and cells[-1].strip() for _, cells in body):
        titles = _with_row_names(titles, body, place)
    return titles, body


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
            and not any(map(_NUMBER.fullmatch, below))
        )
        # A title may hold just as many separators as the names, but is set apart from them.
        is_apart = cells[0].lstrip().startswith("#") or rows[position + 1][0] > number + 1
        is_heading = (
            is_apart
            and filled[position + 1] >= usual
            and _holds_words_over_numbers(below, rows[position + 2 :])
        )
        if not (is_title or is_note or is_over_names or is_heading):
            return position
    return len(rows) - 1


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
    return 2 * n_numbers > len(under) and not any(map(_NUMBER.fullmatch, cells))


def _holds_units(cells: Sequence[str], below: Sequence[Row], missing: Sequence[str]) -> bool:
    """Whether a row has no digit, and words only above numbers, as "kg" and "years" would be."""
    worded = [position for position, cell in enumerate(cells) if cell.strip()]
    if len(below) < 2 or any(re.search(r"\d|^\s*NA\s*$", cell) for cell in cells):
        return False
    if {cells[position].strip() for position in worded} <= {*MISSING_ANYWHERE, *missing}:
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
