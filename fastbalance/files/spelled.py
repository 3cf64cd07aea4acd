"""Giving types to a table whose cells are text."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from fastbalance.base.arrays import AnyArray, Ints
from fastbalance.base.caching import cached_property
from fastbalance.base.errors import InputError, holding_warnings, warn
from fastbalance.files.rows import Grid
from fastbalance.files.source import NO_ROLES, Roles
from fastbalance.tables.text.codes import are_codes, loses_digits, two_spellings
from fastbalance.tables.text.faults import warn_of_lookalikes
from fastbalance.tables.text.numbers import with_decimal_point
from fastbalance.tables.text.options import ReadOptions
from fastbalance.tables.text.reader import TextReader, warn_of_misread_levels
from fastbalance.tables.text.spellings import Spellings
from fastbalance.tables.text.text_column import TextColumn

_ROWS_THAT_SHOW_CODES = 1_000


class SpelledTable:
    """`separator` is None for a workbook."""

    def __init__(self, grid: Grid, options: ReadOptions, separator: str | None) -> None:
        self._options = options
        self.names = grid.names
        self._text, self._numbers = options.declared(self.names)
        self._reader = TextReader(grid.where, separator, lambda: self._marks_shown)
        self._columns = [
            Spellings(name, cells, options, verbatim=name in self._text)
            for name, cells in zip(grid.names, grid.columns, strict=True)
        ]

    def frame(self, used: Collection[str], roles: Roles = NO_ROLES) -> Any:
        import pandas as pd

        used = set(used)
        kept = [column for column in self._columns if column.name in used]
        frame = pd.DataFrame(dict(enumerate(self._in_use(column, roles) for column in kept)))
        frame.columns = pd.Index([column.name for column in kept])
        return frame

    def as_written(self, rows: Ints, skipped: Collection[str], typed: bool) -> dict[int, Any]:
        # A workbook's numbers and dates have no spelling of their own.
        typed = typed or self._reader.separator is None
        return {
            at: self._passed_on(column, rows, typed)
            for at, column in enumerate(self._columns)
            if column.name not in skipped
        }

    def _in_use(self, column: Spellings, roles: Roles) -> Any:
        name, values = column.name, self._typed(column)
        if values is None:
            texts = (
                text for text, gone in zip(column.texts, column.absent, strict=True) if not gone
            )
            warn_of_lookalikes(name, texts)
            warn_of_misread_levels(column, name in self._text)
            return column.as_text(column.absent)
        may_be_key = name in roles.keys or name not in roles.amounts
        if values.dtype.kind != "f" or name in self._numbers or not may_be_key:
            return values
        return self._as_key(column, values, name in roles.keys and name not in roles.amounts)

    def _as_key(self, column: Spellings, values: AnyArray, is_only_key: bool) -> Any:
        """Numbers that may be codes: as text where a float loses digits, and text can serve."""
        name, same = column.name, two_spellings(column.cells, values)
        texts = self._with_points(column, column.texts) if is_only_key else []
        if not loses_digits(texts):
            if same:
                warn(
                    f"column {name!r} was read as numbers, so {same[0]!r} and {same[1]!r} are one "
                    f"value. If they are different codes, pass text={[name]}."
                )
            return values
        if same:
            warn(
                f"column {name!r} was read as codes, so {same[0]!r} and {same[1]!r} are different "
                f"levels. If they are one number, pass numbers={[name]}."
            )
        codes = np.array(texts, object)[column.cells.codes]
        codes[np.isnan(values)] = None
        return codes

    def _typed(self, column: Spellings) -> Any:
        """The column as numbers, booleans or dates; None if it is text."""
        if column.name in self._text:
            return None
        if column.plain is not None and self._needs_no_judging(column):
            return column.plain.values
        return self._reader.parsed(column, column.name in self._numbers)

    def _needs_no_judging(self, column: Spellings) -> bool:
        """Whether it is plain numbers, whose decimal mark agrees with the user and the file."""
        if column.plain is None:
            return False
        given, mark = self._options.decimal, column.plain.mark
        return mark in (None, given or ".") or (not given and self._marks_shown == {mark})

    def _passed_on(self, column: Spellings, rows: Ints, typed: bool) -> Any:
        """A column that is not in use. Codes for missing apply only if it is declared numbers."""
        is_declared = column.name in self._numbers
        if not is_declared:
            options = replace(self._options, missing_values=())
            column = Spellings(
                column.name, column.cells, options, verbatim=column.name in self._text
            )
        may_have_commas = self._reader.separator != "," or self._options.decimal == ","
        values = (
            self._typed_beyond_doubt(column) if typed or is_declared or may_have_commas else None
        )
        is_number = values is not None and values.dtype.kind in "if"

        def written(cells: TextColumn) -> AnyArray:
            texts = self._with_points(column, cells.texts) if is_number else cells.texts
            return np.array([str(text) or None for text in texts], object)[cells.codes]

        if values is None or not (typed or is_declared):
            return written(column.cells.take(rows))
        if values.dtype.kind == "f" and not is_declared:
            shown = np.union1d(rows, np.arange(min(len(values), _ROWS_THAT_SHOW_CODES)))
            if are_codes(self._with_points(column, column.cells.take(shown).texts)):
                return written(column.cells.take(rows))
        return values[rows]

    def _typed_beyond_doubt(self, column: Spellings) -> Any:
        try:
            with holding_warnings() as doubts:
                values = self._typed(column)
        except InputError:
            return None
        return None if doubts else values

    def _with_points(self, column: Spellings, texts: Iterable[str]) -> list[str]:
        """Texts of a column of numbers, with the decimal mark that every output has."""
        if self._needs_no_judging(column):
            mark = column.mark
        else:
            with holding_warnings():
                mark = self._reader.decimal_mark(column)
        return [with_decimal_point(text) if mark == "," else text for text in texts]

    @cached_property
    def _marks_shown(self) -> set[str]:
        """The decimal marks that some column of the file proves."""
        return {column.mark for column in self._columns if column.mark}
