"""An export's rows of totals, which would otherwise pass for more units."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fastbalance.base.arrays import Mask
from fastbalance.tables.text.dates import looks_like_date
from fastbalance.tables.text.missing import means_missing
from fastbalance.tables.text.numbers import read_numbers
from fastbalance.tables.text.text_column import TextColumn

_TOTAL = (
    r"(?:(?:grand |sub[- ]?)?totals?|sum|summe|(?:ins)?gesamt(?:summe|ergebnis)?|totale|totaal"
    r"|total g[ée]n[ée]ral|итого|合[计計]|[总総][计計])"
)
TOTAL_LABEL = re.compile(rf"{_TOTAL}:?", re.IGNORECASE)
_SURE_LABEL = re.compile(rf"{_TOTAL} ?:.*|grand totals?|sub[- ]?totals?", re.IGNORECASE)
_SUMMARY_LABEL = re.compile(
    rf"(?:.* )?{_TOTAL}:?|{_TOTAL}(?: ?[:(].*| (?:[-–—]|all|for|of) .*)"
    r"|(?:mean|median|average|overall):?",
    re.IGNORECASE,
)
# Words that real rows bear too, so that only a sum among them shows what they are.
HINT_OF_A_TOTAL = re.compile(
    rf"(?:^|[\W_])(?:{_TOTAL}|all|alle|somme|suma|som|overall)(?:$|[\W_])"
    r"|^(?:count|n|min(?:imum)?|max(?:imum)?|avg|mean|median|average|sd|st(?:d|d?\.? ?dev))\W*$",
    re.IGNORECASE,
)
_NO_ENTRY = frozenset({"", "-", "--", "–", "—"})
_MOST_TOTALS = 1_000
_MOST_HINTED = 8
_FEWEST_ROWS_OF_A_LEVEL = 4
ROUNDING = 1e-3


class Totals(NamedTuple):
    """Rows at one end of a table that look like totals. They are, if there is a `reason`."""

    rows: range
    label: str
    reason: str | None


def summary_label(cells: Iterable[str]) -> str | None:
    """The first cell such as "Total", "Total: Account", "North total" or "Average"."""
    texts = (cell.strip() for cell in cells if len(cell) < 100)
    return next(filter(_SUMMARY_LABEL.fullmatch, texts), None)


def find_totals(columns: Sequence[TextColumn], n_rows: int) -> list[Totals]:
    """Those above the data, then those below it."""
    first = _labelled_run(columns, range(n_rows))
    last = n_rows - _labelled_run(columns, range(n_rows - 1, -1, -1))
    first = _hinted_run(columns, range(last), first)
    last = n_rows - _hinted_run(columns, range(n_rows - 1, first - 1, -1), n_rows - last)
    if last - first < 2:
        return []
    inner = slice(
        first or _is_unlabelled(columns, 0),
        min(last, n_rows - _is_unlabelled(columns, n_rows - 1)),
    )
    found: list[Totals | None] = []
    for rows, edge in ((range(first), 0), (range(last, n_rows), n_rows - 1)):
        if rows:
            found.append(_judged(columns, rows, slice(first, last)))
        elif _is_unlabelled_total(columns, edge, inner):
            found.append(Totals(range(edge, edge + 1), "", "adds up the rows of data"))
    return [totals for totals in found if totals]


def _row(columns: Sequence[TextColumn], row: int) -> list[str]:
    return [cells.text_at(row).strip() for cells in columns]


def _labelled_run(columns: Sequence[TextColumn], rows: range) -> int:
    rows = rows[:_MOST_TOTALS]
    return next((at for at, x in enumerate(rows) if not summary_label(_row(columns, x))), len(rows))


def _hinted_run(columns: Sequence[TextColumn], rows: range, n_labelled: int) -> int:
    """The labelled run, or a longer one such as Sum, Min and Max, which starts with a sum."""
    for at in range(min(len(rows) - 1, _MOST_HINTED)):
        texts = _row(columns, rows[at])
        if not (label := _any_label(texts)):
            break
        inner = sorted((rows[at + 1], rows[-1]))
        data, row = slice(inner[0], inner[1] + 1), range(rows[at], rows[at] + 1)
        if at < n_labelled or _holds(columns[texts.index(label)], {label})[data].any():
            continue
        if any(_adds_up(cells, row, data, fewest=5) for cells in columns):
            return at + 1
    return n_labelled


def _any_label(cells: list[str]) -> str:
    return summary_label(cells) or next(filter(HINT_OF_A_TOTAL.search, cells), "")


def _judged(columns: Sequence[TextColumn], rows: range, data: slice) -> Totals | None:
    """None where the label is a level of its column, as "Total" can be among a panel's units."""
    texts = [_row(columns, row) for row in rows]
    labels = list(map(_any_label, texts))
    outermost = 0 if rows[0] == 0 else -1
    label_column = columns[texts[outermost].index(labels[outermost])]
    if _holds(label_column, {labels[outermost]})[data].any():
        return None
    if any(_adds_up(cells, rows, data) for cells in columns):
        return Totals(rows, labels[0], "adds up the rows of data")
    is_sure = len(set(labels)) == len(labels) and all(map(_SURE_LABEL.fullmatch, labels))
    if is_sure or _are_misshapen(columns, texts, data):
        return Totals(rows, labels[0], "is unlike the rows of data")
    return Totals(rows, labels[0], None) if len(rows) < _FEWEST_ROWS_OF_A_LEVEL else None


def _is_unlabelled(columns: Sequence[TextColumn], row: int) -> bool:
    return columns[0].text_at(row).strip() in _NO_ENTRY


def _is_unlabelled_total(columns: Sequence[TextColumn], row: int, data: slice) -> bool:
    if not _is_unlabelled(columns, row) or data.stop - data.start < 5:
        return False
    if _holds(columns[0], _NO_ENTRY)[data].any():
        return False
    return any(_adds_up(cells, range(row, row + 1), data, fewest=5) for cells in columns)


def _are_misshapen(columns: Sequence[TextColumn], rows: list[list[str]], data: slice) -> bool:
    """Whether each has a gap in a complete column, or its label among numbers or dates."""
    odd = np.zeros(len(rows), np.bool_)
    for cells, texts in zip(columns, zip(*rows, strict=True), strict=True):
        gaps = np.array([text in _NO_ENTRY for text in texts])
        labels = np.array([summary_label([text]) is not None for text in texts])
        if gaps.any() and not _holds(cells, _NO_ENTRY)[data].any():
            odd |= gaps
        if labels.any() and _holds_no_words(cells.take(data)):
            odd |= labels
        if odd.all():
            return True
    return False


def _holds(cells: TextColumn, wanted: frozenset[str] | set[str]) -> Mask:
    found: Mask = np.array([text.strip() in wanted for text in cells.texts])[cells.codes]
    return found


def _holds_no_words(cells: TextColumn) -> bool:
    texts = [text.strip() for text in cells.texts if not means_missing(text.strip())]
    return bool(texts) and all(looks_like_date(x) or not re.search(r"[^\W\d]", x) for x in texts)


def _adds_up(cells: TextColumn, rows: range, data: slice, fewest: int = 2) -> bool:
    """Whether one of the rows is the sum of the data, in which one sign leads by `fewest`."""
    if cells.plain is not None:
        readings = [cells.plain.values]
    else:
        by_mark = read_numbers([text.strip() for text in cells.texts]).by_mark
        readings = [numbers[cells.codes] for numbers in by_mark.values()]
    for reading in readings:
        values = np.where(np.abs(reading) < 1e150, reading, 0.0)
        totals, terms = values[rows.start : rows.stop], values[data]
        agrees = np.abs(totals - terms.sum()) < ROUNDING * np.abs(totals)
        if agrees.any() and abs(np.sign(terms).sum()) >= fewest:
            return True
    return False
