"""Which of a column's two values means treated."""

import numpy as np

from fastbalance.arguments import listing, suggestion
from fastbalance.arrays import Mask
from fastbalance.errors import InputError
from fastbalance.tables.column import Column, Factor

_TREATED_AND_CONTROL = (
    ("1", "0"),
    ("1.0", "0.0"),
    ("1.0", "-0.0"),
    ("true", "false"),
    ("yes", "no"),
    ("treated", "control"),
)


def read_treatment(column: Column, treated: object) -> Mask:
    """True for the treated rows. `treated` is the value that the user named, or None."""
    # Two comparisons find the two values sooner than numbering the whole column would.
    is_first = column.values == column.values[0]
    other = int(is_first.argmin())
    has_two = (is_first | (column.values == column.values[other])).all()
    factor = (column.take(np.array([0, other])) if has_two else column).factor
    is_treated: Mask = is_first if factor.codes[0] == _treated_level(factor, treated) else ~is_first
    return is_treated


def _treated_level(factor: Factor, treated: object) -> int:
    """The code of the treated level: the one named, or the one that a usual coding implies."""
    values = listing(factor.levels)
    if factor.n_levels != 2:
        raise InputError(
            f"treatment column {factor.name!r} must have two values, and has {factor.n_levels:,} "
            f"({values}). Give a table with one treated and one control group."
        )
    spellings = [str(level).strip().casefold() for level in factor.levels]
    if treated is None:
        for coding in _TREATED_AND_CONTROL:
            if set(spellings) == set(coding):
                return spellings.index(coding[0])
        raise InputError(
            f"cannot tell which value of {factor.name!r} ({values}) means treated. "
            "Name it with treated=."
        )
    for code, level in enumerate(factor.levels.tolist()):
        if _equals(level, treated):
            return code
    spelling = str(treated).strip().casefold()
    for written in (spelling, f"{spelling}.0"):
        if spellings.count(written) == 1:
            return spellings.index(written)
    raise InputError(
        f"treated={treated!r} is not a value of {factor.name!r}. "
        + suggestion(treated, factor.levels.tolist())
    )


def _equals(level: object, value: object) -> bool:
    """False where `==` gives no truth value, as with a list or pandas' NA."""
    same = np.ndim(np.asarray(value)) == 0 and level == value
    return isinstance(same, bool | np.bool_) and bool(same)
