"""Reading a column of text, in a file of any kind or in a dataframe."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastbalance.base.arguments import counted
from fastbalance.base.arrays import AnyArray, Mask
from fastbalance.base.errors import InputError, warn
from fastbalance.tables.text.dates import read_dates
from fastbalance.tables.text.faults import warn_if_na_is_a_code, warn_of_words_among_numbers
from fastbalance.tables.text.spellings import Spellings

_BOOLEANS = {"true": True, "false": False}
_NOT_AN_INTEGER = {mark: re.compile(f"[{mark}eE]") for mark in ".,"}


@dataclass(frozen=True)
class TextReader:
    """Reads one column of text as numbers, booleans or dates, wherever that text came from.

    `where` words a row. `separator` is None for a workbook. `marks_shown` gives the decimal marks
    that the table's columns prove. `remedy` is for a table that no reading argument can reach.
    """

    where: Callable[[int], str]
    separator: str | None = ","
    marks_shown: Callable[[], set[str]] = set
    remedy: str | None = None

    def parsed(self, column: Spellings, as_numbers: bool = False) -> Any:
        """None if the column is text."""
        if not (column.values or column.absent.all()):
            return None
        if column.is_numeric or (as_numbers and not column.holds_dates):
            return self._as_numbers(column)
        if all(text.lower() in _BOOLEANS for text in column.values):
            return _as_booleans(column)
        return self._as_dates(column) if column.holds_dates else None

    def decimal_mark(self, column: Spellings) -> str:
        if column.options.decimal:
            return column.options.decimal
        name, readings = column.name, column.readings
        if not (disputed := readings.disputed()).any():
            return "."
        example = readings.texts[int(disputed.argmax())]
        if readings.mark == "," and len(self.marks_shown()) > 1:
            warn(
                f"column {name!r} was read with a decimal comma ({example!r}), though others "
                f"have a decimal point. If it is text, pass text={[name]}."
            )
        if readings.mark:
            return readings.mark
        if len(shown := self.marks_shown()) == 1:
            return next(iter(shown))
        # A comma cannot be both separator and decimal mark unless the file shows that it is.
        has_commas = any("," in text for text in readings.texts)
        if self.separator == "," or (self.separator != ";" and not has_commas):
            return "."
        raise InputError(
            f"cannot tell whether {example!r} in column {name!r}, "
            f"{self.where(column.first_row(disputed))}, has a decimal mark or a thousands mark. "
            + (self.remedy or 'Pass decimal="." or decimal=",".')
        )

    def _as_dates(self, column: Spellings) -> Any:
        try:
            dates = read_dates(column.values, column.options.date_order, f"column {column.name!r}")
        except InputError as error:
            if self.remedy is None:
                raise
            raise InputError(f"{str(error).rpartition('. ')[0]}. {self.remedy}") from None
        self._refuse_strays(column, dates.isna(), "dates")
        positions = column.rows(np.arange(len(dates)), -1).astype(np.int64)
        return dates.array.take(positions, allow_fill=True)

    def _as_numbers(self, column: Spellings) -> AnyArray:
        mark = self.decimal_mark(column)
        self._refuse_strays(column, column.readings.failures(mark), "numbers")
        values = column.readings.by_mark[mark]
        values = np.where(column.options.are_missing(values), np.nan, values)
        whole = ((np.abs(values) < 2**53) & (values == np.floor(values))).all()
        if whole and not _NOT_AN_INTEGER[mark].search("".join(column.values)):
            values = values.astype(np.int64)
        return column.rows(values, np.nan)

    def _refuse_strays(self, column: Spellings, failed: Mask, kind: str) -> None:
        if not failed.any():
            return
        name, stray = column.name, column.values[int(failed.argmax())][:60]
        n_others = int(column.counts[failed].sum()) - 1
        others = f", and {counted(n_others, 'other row')} cannot be read either" if n_others else ""
        remedy = self.remedy or (
            f"Correct the file; or pass missing_values={[stray]} if that means missing, or "
            f"text={[name]} if the column is text."
        )
        raise InputError(
            f"column {name!r} holds {kind}, but {self.where(column.first_row(failed))} has "
            f"{stray!r}{others}. {remedy}"
        )


def warn_of_misread_levels(column: Spellings, is_declared: bool) -> None:
    """The warnings for a column that stays text."""
    levels = [text for text, gone in zip(column.texts, column.absent, strict=True) if not gone]
    if not is_declared:
        warn_of_words_among_numbers(column.name, levels)
    if "NA" in column.texts and not {"NA"} & {*levels, *column.options.missing_values}:
        warn_if_na_is_a_code(column.name, levels)


def _as_booleans(column: Spellings) -> Any:
    import pandas as pd

    flags = column.rows(np.array([_BOOLEANS[text.lower()] for text in column.values]), np.nan)
    return flags if flags.dtype == np.bool_ else pd.array(flags, dtype="boolean")
