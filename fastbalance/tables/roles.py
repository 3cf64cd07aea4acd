"""A column of a table, read and checked for its role: as treatment, key, covariate or amount.

Text stays levels wherever levels can serve, since users write codes as text on purpose. Where only
numbers can serve, it is read as it would be in a file.
"""

from collections.abc import Collection
from itertools import product
from typing import Any

import numpy as np

from fastbalance.base.arguments import listing, suggestion
from fastbalance.base.arrays import Mask
from fastbalance.base.errors import InputError, warn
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
_TREATED_WORDS = frozenset(
    {"1", "1.0", "true", "t", "yes", "y", "treated", "treatment", "treat", "test", "exposed"}
    | {"intervention", "experimental", "case"}
)
_CONTROL_WORDS = frozenset(
    {"0", "0.0", "-0.0", "false", "f", "no", "n", "control", "controls", "ctrl", "c", "untreated"}
    | {"not treated", "no treatment", "unexposed", "not exposed"}
    | {"placebo", "comparison", "holdout"}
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


def read_treatment(column: Column, treated: object) -> Mask:
    """True for the treated rows. `treated` is the value that the user named, or None."""
    # Two comparisons find the two values sooner than numbering the whole column would.
    is_first = column.values == column.values[0]
    other = int(is_first.argmin())
    has_two = (is_first | (column.values == column.values[other])).all()
    column = column.take(np.array([0, other])) if has_two else column
    starts_treated = column.factor.codes[0] == _treated_level(column, treated)
    is_treated: Mask = is_first if starts_treated else ~is_first
    return is_treated


def _treated_level(column: Column, treated: object) -> int:
    """The code of the treated level: the one named, or the one that a usual coding implies."""
    factor = column.factor
    values = listing(factor.levels)
    if factor.n_levels != 2:
        raise InputError(
            f"treatment column {factor.name!r} must have two values, and has {factor.n_levels:,} "
            f"({values}). Give a table with one treated and one control group."
        )
    spellings = [str(level).strip().casefold() for level in factor.levels]
    # Labelled values also go by their numbers.
    numerals: list[str] = []
    if column.amounts is not None:
        numerals = list(map(str, column.numbers("")[factor.codes.argsort()]))
    if treated is None:
        for words in (spellings, numerals):
            for code, word in enumerate(words):
                if word in _TREATED_WORDS and words[1 - code] in _CONTROL_WORDS:
                    if words is numerals and column.label_kind != "scale":
                        warn(
                            f"took {factor.label(code)} in {factor.name!r} for the treated, since "
                            "it labels the number 1. If that is wrong, name them with treated=."
                        )
                    return code
        raise InputError(
            f"cannot tell which value of {factor.name!r} ({values}) means treated. "
            "Name it with treated=."
        )
    for code, level in enumerate(factor.levels.tolist()):
        if _equals(level, treated):
            return code
    spelling = str(treated).strip().casefold()
    for words, written in product((spellings, numerals), (spelling, f"{spelling}.0")):
        if words.count(written) == 1:
            return words.index(written)
    raise InputError(
        f"treated={treated!r} is not a value of {factor.name!r}. "
        + suggestion(treated, factor.levels.tolist())
    )


def _equals(level: object, value: object) -> bool:
    """False where `==` gives no truth value, as with a list or pandas' NA."""
    same = np.ndim(np.asarray(value)) == 0 and level == value
    return isinstance(same, bool | np.bool_) and bool(same)
