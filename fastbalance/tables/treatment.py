"""Which of a column's two values means treated."""

from itertools import product

import numpy as np

from fastbalance.base.arguments import listing, suggestion
from fastbalance.base.arrays import Mask
from fastbalance.base.errors import InputError, warn
from fastbalance.tables.column import Column

_TREATED_WORDS = frozenset(
    {"1", "1.0", "true", "t", "yes", "y", "treated", "treatment", "treat", "test", "exposed"}
    | {"intervention", "experimental", "case"}
)
_CONTROL_WORDS = frozenset(
    {"0", "0.0", "-0.0", "false", "f", "no", "n", "control", "controls", "ctrl", "c", "untreated"}
    | {"not treated", "no treatment", "unexposed", "not exposed"}
    | {"placebo", "comparison", "holdout"}
)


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
