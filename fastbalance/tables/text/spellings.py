"""The distinct texts of a column, and what they could mean. Each is worked out on first use."""

import re

import numpy as np

from fastbalance.base.arrays import AnyArray, Ints, Mask
from fastbalance.base.caching import cached_property
from fastbalance.tables.text.dates import looks_like_date
from fastbalance.tables.text.faults import has_strays
from fastbalance.tables.text.missing import MISSING_AMONG_NUMBERS, means_missing
from fastbalance.tables.text.numbers import Readings, StoredNumber, are_identifiers, read_numbers
from fastbalance.tables.text.options import ReadOptions
from fastbalance.tables.text.text_column import PlainNumbers, TextColumn, clean_text

_NEVER_A_NUMBER = re.compile(r"(?!inf)[a-z]|\d+[-/:]\d", re.IGNORECASE)
_VALUES_TRIED_AS_DATES = 20


class Spellings:
    """`absent` and `blank` mark two grades of missing among `texts`; `values` are the others."""

    def __init__(
        self, name: str, cells: TextColumn, options: ReadOptions, *, verbatim: bool = False
    ) -> None:
        self.name = name
        self.cells = cells
        self._verbatim = verbatim
        self.options = options

    @cached_property
    def plain(self) -> PlainNumbers | None:
        """The numbers as the file has them, unless one may be a code for missing."""
        plain = None if self._verbatim else self.cells.plain
        if plain is None or not self.options.missing_values:
            return plain
        codes = read_numbers(list(self.options.missing_values)).by_mark[plain.mark or "."]
        has_code = np.isin(plain.values, codes) | self.options.are_missing(plain.values)
        return None if has_code.any() else plain

    @cached_property
    def texts(self) -> list[str]:
        return [x if type(x) is StoredNumber else clean_text(x) for x in self.cells.texts]

    @cached_property
    def absent(self) -> Mask:
        codes, usual = {"", *self.options.missing_values}, not self._verbatim
        return np.array([x in codes or (usual and means_missing(x)) for x in self.texts], np.bool_)

    @cached_property
    def blank(self) -> Mask:
        vague: Mask = np.array(
            [text.lower() in MISSING_AMONG_NUMBERS for text in self.texts], np.bool_
        )
        return self.absent | vague

    @cached_property
    def values(self) -> list[str]:
        return [x for x, blank in zip(self.texts, self.blank.tolist(), strict=True) if not blank]

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.cells.codes, minlength=len(self.texts))[~self.blank]

    @cached_property
    def readings(self) -> Readings:
        return read_numbers(self.values)

    @cached_property
    def is_numeric(self) -> bool:
        # The quick checks spare a column of names or identifiers from being parsed.
        worded = np.array([bool(_NEVER_A_NUMBER.match(text)) for text in self.values], np.bool_)
        if are_identifiers(self.values) or (worded.any() and not has_strays(worded, self.counts)):
            return False
        failed = self.readings.failures(self.readings.mark or ".")
        return not failed.any() or has_strays(failed, self.counts)

    @cached_property
    def holds_dates(self) -> bool:
        if not any(map(looks_like_date, self.values[:_VALUES_TRIED_AS_DATES])):
            return False
        others = ~np.array([looks_like_date(text) for text in self.values])
        return not others.any() or has_strays(others, self.counts)

    @property
    def mark(self) -> str | None:
        """The decimal mark that the column proves."""
        if self.plain is not None:
            return self.plain.mark
        return self.readings.mark if self.is_numeric else None

    def rows(self, values: AnyArray, fill: object) -> AnyArray:
        """One entry for each of `self.values`, spread over the rows."""
        if self.blank.any():
            present, values = values, np.full(len(self.texts), fill, np.result_type(values, float))
            values[~self.blank] = present
        return values[self.cells.codes]

    def first_row(self, chosen: Mask) -> int:
        """The first row that holds the first of the chosen `values`."""
        code = np.flatnonzero(~self.blank)[chosen.argmax()]
        return int((self.cells.codes == code).argmax())

    def as_text(self, missing: Mask) -> AnyArray:
        texts = np.array([str(text) for text in self.texts], dtype=object)
        texts[missing] = None
        return texts[self.cells.codes]
