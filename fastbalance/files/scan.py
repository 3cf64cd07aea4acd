"""The usual text file, with one full row on each line, cut into cells by array operations.

A column is then read only when asked for, and plain numbers never become Python strings.
pandas' parser cannot serve here: it pads short rows, and hides how a number was written.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastbalance.base.arrays import AnyArray, Ints, Mask
from fastbalance.base.caching import cached_property
from fastbalance.files.unpack import check_cell_count
from fastbalance.tables.text.text_column import Coded, PlainNumbers, TextColumn, factorize, joined

ROWS_A_BLOCK = 500_000
_LONGEST_NUMBER = 32
_LONGEST_INTEGER = 15
_NEWLINE, _QUOTE, _SPACE = b'\n" '
_MISSING = (b"", b"NA")
_ODD_FACTORS = np.array([pow(0x9E3779B97F4A7C15, k, 2**64) for k in range(4)], np.uint64)


def scan(content: bytes, separator: str, width: int) -> list[TextColumn] | None:
    """None unless every line of this UTF-8 has `width` cells, each quoted whole or not at all."""
    n_rows = content.count(b"\n") + 1
    if content.count(separator.encode()) < n_rows * (width - 1):
        return None
    check_cell_count(n_rows * width)
    content += b"\n" + bytes(_LONGEST_NUMBER)
    data = np.frombuffer(content, np.uint8)
    ends = np.flatnonzero((data == ord(separator)) | (data == _NEWLINE))
    if len(quotes := np.flatnonzero(data == _QUOTE)):
        # The padding's zero stands before the first cell.
        outside = np.concatenate([data[quotes[::2] - 1], data[quotes[1::2] + 1]])
        if len(quotes) % 2 or not np.isin(outside, (ord(separator), _NEWLINE, _QUOTE, 0)).all():
            return None
        ends = ends[np.searchsorted(quotes, ends) % 2 == 0]
    if len(ends) != n_rows * width or (data[ends[width - 1 :: width]] != _NEWLINE).any():
        return None
    edges = np.append(-1, ends)
    return [
        _ScannedColumn(content, edges[at:-1:width], edges[at + 1 :: width]) for at in range(width)
    ]


class _ScannedColumn(TextColumn):
    """The cells lie strictly between `before` and `after`."""

    def __init__(self, content: bytes, before: Ints, after: Ints) -> None:
        self._content = content
        self._data = np.frombuffer(content, np.uint8)
        self._before, self._after = before, after

    @cached_property
    def _coded(self) -> Coded:
        codes, texts = joined(factorize(self._bytes(rows)) for rows in self._blocks())
        return codes, np.array([_unquoted(text) for text in texts], dtype=object)

    @cached_property
    def plain(self) -> PlainNumbers | None:
        parts = []
        for rows in self._blocks():
            starts, lengths = self._spans(rows)
            if (longest := max(int(lengths.max()), 2)) > _LONGEST_NUMBER:
                return None
            if (part := _plain_numbers(self._letters(starts, lengths, longest), lengths)) is None:
                return None
            parts.append(part)
        marks = {part.mark for part in parts if part.mark}
        if len(marks) > 1:
            return None
        return PlainNumbers(np.concatenate([x.values for x in parts]), next(iter(marks), None))

    def text_at(self, row: int) -> str:
        return _unquoted(self._bytes(slice(row, row + 1 or None))[0])

    def take(self, rows: Ints | slice) -> TextColumn:
        return _ScannedColumn(self._content, self._before[rows], self._after[rows])

    def fingerprints(self) -> AnyArray:
        if self.plain is None:
            return self.codes
        parts = []
        for starts, lengths in map(self._spans, self._blocks()):
            words = self._letters(starts, lengths, -(-max(int(lengths.max()), 1) // 8) * 8)
            words = words.view(np.uint64)
            parts.append(words @ _ODD_FACTORS[: words.shape[1]])
        return np.concatenate(parts)

    def blank(self) -> Mask:
        starts, lengths = self._spans(slice(None))
        first = self._data[starts]
        blank: Mask = (lengths == 0) | (first <= _SPACE) | (first > 127)
        if blank.any() and lengths[blank].any():
            return super().blank()
        return blank

    def _blocks(self) -> list[slice]:
        return [slice(at, at + ROWS_A_BLOCK) for at in range(0, len(self._after), ROWS_A_BLOCK)]

    def _spans(self, rows: slice) -> tuple[Ints, Ints]:
        """Each cell's start and length, inside any quotation marks."""
        starts = self._before[rows] + 1
        quoted = self._data[starts] == _QUOTE
        return starts + quoted, self._after[rows] - starts - 2 * quoted

    def _letters(self, starts: Ints, lengths: Ints, width: int) -> AnyArray:
        """A row for each cell, padded with zeros."""
        letters = sliding_window_view(self._data, width)[starts]
        letters *= np.arange(width) < lengths[:, None]
        return letters

    def _bytes(self, rows: slice) -> AnyArray:
        starts, lengths = self._spans(rows)
        spans = zip(starts.tolist(), (starts + lengths).tolist(), strict=True)
        content = self._content
        return np.fromiter((content[start:end] for start, end in spans), object, len(starts))


def _unquoted(text: bytes) -> str:
    return text.decode().replace('""', '"')


def _plain_numbers(letters: AnyArray, lengths: Ints) -> PlainNumbers | None:
    """None wherever there is any doubt."""
    texts = letters.view(f"S{letters.shape[1]}")[:, 0]
    missing = (texts == _MISSING[0]) | (texts == _MISSING[1])
    letters[missing] = 0
    others = letters.tobytes().translate(None, b"0123456789\0")
    marks = [mark for mark in ".," if mark.encode() in others]
    if len(marks) > 1 or others.translate(None, b".,-+e") or (b"e" in others and not marks):
        return None
    mark = marks[0] if marks else None
    place = np.strings.find(texts, (mark or ".").encode())
    is_padded = (letters[:, 0] == ord("0")) & (letters[:, 1] >= ord("0"))
    is_long = (place < 0) & (lengths > _LONGEST_INTEGER)
    if (is_padded | is_long | (letters[:, 0] == ord("+"))).any():
        return None
    # Three digits after every mark could be thousands, unless a zero is before one.
    if mark and not ((place >= 0) & ((lengths - place != 4) | (letters[:, 0] == ord("0")))).any():
        return None
    if mark == ",":
        letters[letters == ord(",")] = ord(".")
    letters[missing, 0] = ord("0")
    try:
        values = texts.astype(np.float64 if mark else np.int64)
    except ValueError:
        return None
    return PlainNumbers(np.where(missing, np.nan, values) if missing.any() else values, mark)
