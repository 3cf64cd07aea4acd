"""Giving types to a table whose cells are text."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from fastbalance.arguments import counted
from fastbalance.arrays import AnyArray, Mask
from fastbalance.caching import cached_property
from fastbalance.errors import InputError, warn
from fastbalance.tables.files.dates import looks_like_date, read_dates
from fastbalance.tables.files.faults import (
    has_strays,
    warn_if_na_is_a_code,
    warn_of_lookalikes,
    warn_of_words_among_numbers,
)
from fastbalance.tables.files.grid import Grid
from fastbalance.tables.files.options import ReadOptions
from fastbalance.tables.files.spellings import Spellings
from fastbalance.tables.files.totals import without_total_row

_BOOLEANS = {"true": True, "false": False}
_VALUES_TRIED_AS_DATES = 20
_NOT_AN_INTEGER = {mark: re.compile(f"[{mark}eE]") for mark in ".,"}


class SpelledTable:
    """`separator` is None for a workbook."""

    def __init__(self, grid: Grid, options: ReadOptions, separator: str | None) -> None:
        self._grid = grid = without_total_row(grid)
        self._options = options
        self._separator = separator
        self.names = grid.names
        self._text, self._numbers = options.declared(self.names)
        self._columns = [
            Spellings(name, cells, options, verbatim=name in self._text)
            for name, cells in zip(grid.names, grid.columns, strict=True)
        ]

    def frame(self, used: Collection[str], keep_others: bool = True) -> Any:
        import pandas as pd

        used = set(used)
        kept = [column for column in self._columns if keep_others or column.name in used]
        frame = pd.DataFrame(dict(enumerate(self._read(x, x.name in used) for x in kept)))
        frame.columns = pd.Index([column.name for column in kept])
        return frame

    def _read(self, column: Spellings, in_use: bool) -> Any:
        if column.plain is not None and self._needs_no_judging(column.plain.mark):
            return column.plain.values
        return self._typed(column) if in_use else self._passed_on(column)

    def _needs_no_judging(self, mark: str | None) -> bool:
        """Whether plain numbers with this decimal mark agree with the user and with the file."""
        given = self._options.decimal
        return mark in (None, given or ".") or (not given and self._marks_shown == {mark})

    def _passed_on(self, column: Spellings) -> Any:
        """A column that is not in use: typed if it can be, and otherwise exactly as written."""
        try:
            typed = self._parsed(column, in_use=False)
        except InputError:
            typed = None
        return column.as_text(np.array(column.texts, object) == "") if typed is None else typed

    def _typed(self, column: Spellings) -> Any:
        typed = self._parsed(column, in_use=True)
        if typed is not None:
            return typed
        levels = [text for text, gone in zip(column.texts, column.absent, strict=True) if not gone]
        warn_of_lookalikes(column.name, levels)
        if column.name not in self._text:
            warn_of_words_among_numbers(column.name, levels)
        if "NA" in column.texts and not {"NA"} & {*levels, *self._options.missing_values}:
            warn_if_na_is_a_code(column.name, levels)
        return column.as_text(column.absent)

    def _parsed(self, column: Spellings, in_use: bool) -> Any:
        """The column as numbers, booleans or dates; None if it is text."""
        name = column.name
        if name in self._text or not (column.values or column.absent.all()):
            return None
        if name in self._numbers or column.is_numeric:
            return self._as_numbers(column, in_use)
        if all(text.lower() in _BOOLEANS for text in column.values):
            return _as_booleans(column)
        return self._as_dates(column) if _holds_dates(column) else None

    def _as_dates(self, column: Spellings) -> Any:
        dates = read_dates(column.values, self._options.date_order, f"column {column.name!r}")
        self._refuse_strays(column, dates.isna(), "dates")
        positions = column.rows(np.arange(len(dates)), -1).astype(np.int64)
        return dates.array.take(positions, allow_fill=True)

    def _as_numbers(self, column: Spellings, in_use: bool) -> AnyArray:
        mark = self._decimal_mark(column, in_use)
        self._refuse_strays(column, column.readings.failures(mark), "numbers")
        values = column.readings.by_mark[mark]
        values = np.where(np.isin(values, self._options.missing_numbers), np.nan, values)
        whole = ((np.abs(values) < 2**53) & (values == np.floor(values))).all()
        if whole and not _NOT_AN_INTEGER[mark].search("".join(column.values)):
            values = values.astype(np.int64)
        return column.rows(values, np.nan)

    def _decimal_mark(self, column: Spellings, in_use: bool) -> str:
        if self._options.decimal:
            return self._options.decimal
        name, readings = column.name, column.readings
        if not (disputed := readings.disputed()).any():
            return "."
        example = readings.texts[int(disputed.argmax())]
        if readings.mark == "," and len(self._marks_shown) > 1:
            if not in_use:
                raise InputError(f"column {name!r} may be text.")  # and is passed on as such
            warn(
                f"column {name!r} was read with a decimal comma ({example!r}), though others "
                f"have a decimal point. If it is text, pass text={[name]}."
            )
        if readings.mark:
            return readings.mark
        if len(self._marks_shown) == 1:
            return next(iter(self._marks_shown))
        # A comma cannot be both separator and decimal mark unless the file shows that it is.
        has_commas = any("," in text for text in readings.texts)
        if self._separator == "," or (self._separator != ";" and not has_commas):
            return "."
        raise InputError(
            f"cannot tell whether {example!r} in column {name!r}, "
            f"{self._first_place(column, disputed)}, has a decimal mark or a thousands mark. "
            'Pass decimal="." or decimal=",".'
        )

    @cached_property
    def _marks_shown(self) -> set[str]:
        """The decimal marks that some column of the file proves."""
        return {column.mark for column in self._columns if column.mark}

    def _refuse_strays(self, column: Spellings, failed: Mask, kind: str) -> None:
        if not failed.any():
            return
        name, stray = column.name, column.values[int(failed.argmax())]
        n_others = int(column.counts[failed].sum()) - 1
        others = f", and {counted(n_others, 'other row')} cannot be read either" if n_others else ""
        raise InputError(
            f"column {name!r} holds {kind}, but {self._first_place(column, failed)} has "
            f"{stray[:60]!r}{others}. Correct the file; or pass missing_values={[stray[:60]]} if "
            f"that means missing, or text={[name]} if the column is text."
        )

    def _first_place(self, column: Spellings, chosen: Mask) -> str:
        code = np.flatnonzero(~column.blank)[chosen.argmax()]
        return self._grid.where(int((column.cells.codes == code).argmax()))


def _as_booleans(column: Spellings) -> Any:
    import pandas as pd

    flags = column.rows(np.array([_BOOLEANS[text.lower()] for text in column.values]), np.nan)
    return flags if flags.dtype == np.bool_ else pd.array(flags, dtype="boolean")


def _holds_dates(column: Spellings) -> bool:
    if not any(map(looks_like_date, column.values[:_VALUES_TRIED_AS_DATES])):
        return False
    others = ~np.array([looks_like_date(text) for text in column.values])
    return not others.any() or has_strays(others, column.counts)
