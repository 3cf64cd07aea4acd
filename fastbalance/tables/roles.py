"""A column of a table, read and checked for its role: as a key, a covariate or an amount.

Text stays levels wherever levels can serve, since users write codes as text on purpose. Where only
numbers can serve, it is read as it would be in a file.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from fastbalance.base.arguments import listing
from fastbalance.base.arrays import Mask
from fastbalance.base.errors import warn
from fastbalance.tables.column import Column
from fastbalance.tables.convert import from_array
from fastbalance.tables.text.codes import two_spellings
from fastbalance.tables.text.faults import lookalikes, warn_of_lookalikes, words_among_numbers
from fastbalance.tables.text.numbers import StoredNumber
from fastbalance.tables.text.options import ReadOptions
from fastbalance.tables.text.reader import TextReader
from fastbalance.tables.text.spellings import Spellings
from fastbalance.tables.text.text_column import TextColumn
from fastbalance.tables.value_labels import EVENT_WORDS, warn_of_non_answers

MOST_DUMMY_LEVELS = 1_000

_READER = TextReader(
    lambda row: f"row {row} (counted from 0)",
    separator=None,
    remedy="Correct the column, and convert it from text first.",
)


def in_role(column: Column, covariates: Collection[str], amounts: Collection[str]) -> Column:
    """A column that is among neither is a key."""
    is_covariate = column.name in covariates
    if column.name in amounts or (is_covariate and _is_measurement(column)):
        return as_amounts(column, may_be_key=True)
    check_levels(column, is_covariate)
    return column


def as_amounts(column: Column, may_be_key: bool = False) -> Column:
    """As numbers or times, if its labels stand for such. Otherwise as it is."""
    if not column.is_categorical:
        return column
    if column.amounts is not None:
        warn_of_non_answers(column.name, _labelled_numbers(column))
        return Column(column.name, column.numbers(""), missing=column.missing)
    spellings = _spellings(column)
    parsed = _READER.parsed(spellings) if spellings.values else None
    if parsed is None:
        return column
    if may_be_key and parsed.dtype.kind == "f" and (same := two_spellings(spellings.cells, parsed)):
        warn(
            f"column {column.name!r} was read as numbers, so {same[0]!r} and {same[1]!r} are one "
            "value. If they are different codes, give a copy of the column as the key."
        )
    return from_array(column.name, parsed)


def read_events(column: Column) -> Mask | None:
    """True for 1, true or yes, and False where missing. None if the column holds anything else."""
    factor = column.factor
    levels = [EVENT_WORDS.get(str(x).strip().casefold(), x) for x in factor.levels.tolist()]
    if column.missing is not None:
        levels[-1] = False
    if not all(level in (0, 1) for level in levels):
        return None
    return np.array(levels, np.bool_)[factor.codes]


def check_levels(column: Column, is_covariate: bool = False) -> None:
    """Warn where a column's levels may not be the ones that its user has in mind."""
    if not column.is_categorical:
        if not is_covariate:
            _warn_of_rounded_keys(column)
        return
    # A category may list levels that no row has, but finding those takes a pass over the rows.
    if lookalikes(np.asarray(column.labels).tolist()):
        warn_of_lookalikes(column.name, _levels(column))
    if is_covariate and column.label_kind == "text" and len(_levels(column)) > 2:
        spellings = _spellings(column)
        if spellings.holds_dates or _spells_numbers(spellings):
            kind = "dates" if spellings.holds_dates else "numbers"
            warn(
                f"covariate {column.name!r} holds {kind} as text, so each value is a level, as far "
                "from its neighbour as from any other. Convert it, or read its file with "
                f"numbers={[column.name]}. If they are levels, make it a category, or on the "
                "command line give --text."
            )


def is_like_an_identifier(n_levels: int, n_rows: int) -> bool:
    return (n_levels >= 20 and n_levels > 0.9 * n_rows) or (
        n_levels > 100 and 2 * n_levels > n_rows
    )


def _is_measurement(column: Column) -> bool:
    """Whether a covariate with labels serves as a number. The user is told if so."""
    if not column.is_categorical or column.label_kind == "category":
        return False
    name, n_levels, n_rows = column.name, len(_levels(column)), len(column.values)
    if column.label_kind == "scale":
        if n_levels > 2:
            shown = [f"{x:g} {label}" for label, x in _labelled_numbers(column).items()]
            warn(
                f"covariate {name!r} was used as the numbers behind its labels "
                f"({listing(shown, 3)}). If they have no order, read the file with text={[name]}."
            )
        return n_levels > 2
    if n_levels <= MOST_DUMMY_LEVELS and not is_like_an_identifier(n_levels, n_rows):
        return False
    spellings = _spellings(column)
    is_serial = n_levels == n_rows and all(text.isdigit() for text in spellings.values)
    if is_serial or not (spellings.holds_dates or spellings.is_numeric):
        return False
    kind = "dates" if spellings.holds_dates else "numbers"
    warn(f"covariate {name!r} is text with too many values to be levels, and was read as {kind}.")
    return True


def _spells_numbers(spellings: Spellings) -> bool:
    texts = spellings.values
    return bool(texts) and (spellings.is_numeric or bool(words_among_numbers(texts)))


def _warn_of_rounded_keys(column: Column) -> None:
    values = column.values if column.missing is None else column.values[~column.missing]
    if values.dtype.kind != "f" or not len(values):
        return
    largest = max(values.max(), -values.min())
    if largest >= 2.0 ** (np.finfo(values.dtype).nmant + 1):
        warn(
            f"column {column.name!r} holds keys such as {largest:.17g} as {values.dtype}, which "
            "cannot tell neighbouring ones apart, so different keys may have become one. Store "
            "them as text or integers from the start, or read their file with "
            f"text={[column.name]}."
        )


def _levels(column: Column) -> list[Any]:
    levels: list[Any] = column.factor.levels.tolist()
    return levels if column.missing is None else levels[:-1]


def _labelled_numbers(column: Column) -> dict[str, float]:
    numbers = dict(zip(np.asarray(column.labels), np.asarray(column.amounts), strict=True))
    return {label: numbers[label] for label in _levels(column)}


def _spellings(column: Column) -> Spellings:
    texts = [StoredNumber(x) if type(x) in (int, float) else str(x) for x in _levels(column)]
    cells = TextColumn(
        column.factor.codes, np.array([*texts, *[""] * bool(column.n_missing)], object)
    )
    return Spellings(column.name, cells, ReadOptions())
