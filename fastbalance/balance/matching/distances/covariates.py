"""The covariates as one matrix of numbers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastbalance.base.arrays import Floats
from fastbalance.base.errors import InputError
from fastbalance.base.limits import check_limit
from fastbalance.tables.column import Column, Factor
from fastbalance.tables.roles import MOST_DUMMY_LEVELS, is_like_an_identifier
from fastbalance.tables.study import Study

MOST_COVARIATE_VALUES = 250_000_000
_LARGEST_VALUE = 1e100


class Term(NamedTuple):
    """What a column of the matrix holds: a covariate's numbers, one level, or its missing flag."""

    covariate: str
    level: int | None = None
    flags_missing: bool = False


def covariate_matrix(study: Study, names: Sequence[str]) -> tuple[Floats, list[Term]]:
    """Units × terms. Text becomes a dummy for each level, over √2; constants are dropped."""
    columns = [study.columns[name] for name in names]
    width = 0
    for column in columns:
        if column.is_categorical:
            _check_levels(column.factor, study)
        width += column.factor.n_levels if column.is_categorical else 1
    check_limit(
        width * study.n_units,
        MOST_COVARIATE_VALUES,
        "covariate values once levels become dummies",
        "Move a column with many levels from covariates to balance or exact.",
    )
    expanded = [item for column in columns for item in _expand(column).items()]
    varying = [(term, values) for term, values in expanded if values.min() != values.max()]
    # Stored by column, as the statistics that follow work on whole columns.
    by_term = np.array([values for _, values in varying], np.float64)
    return by_term.reshape(len(varying), study.n_units).T, [term for term, _ in varying]


def _expand(column: Column) -> dict[Term, Floats]:
    if column.is_categorical:
        factor = column.factor
        return {
            Term(column.name, code): (factor.codes == code) / math.sqrt(2)
            for code in range(factor.n_levels)
        }
    values = column.numbers("a covariate")
    present = values if column.missing is None else values[~column.missing]
    if max(present.max(initial=0), -present.min(initial=0)) > _LARGEST_VALUE:
        raise InputError(
            f"covariate {column.name!r} has values beyond ±{_LARGEST_VALUE:g}. Rescale it, or "
            "mark those values as missing."
        )
    if column.missing is None:
        return {Term(column.name): values}
    # Clipped, or rounding in the mean could make a constant column vary.
    mean = np.clip(present.mean(), present.min(), present.max()) if len(present) else 0.0
    return {
        Term(column.name): np.where(column.missing, mean, values),
        Term(column.name, flags_missing=True): column.missing.astype(np.float64),
    }


def _check_levels(factor: Factor, study: Study) -> None:
    n_levels, n_units = factor.n_levels, study.n_units
    if n_levels >= 10:
        _check_for_stray_text(factor, study)
    if is_like_an_identifier(n_levels, n_units):
        raise InputError(
            f"covariate {factor.name!r} is text with {n_levels:,} different values in "
            f"{n_units:,} rows, like an identifier. Leave it out of covariates, or convert it "
            "to numbers if it is a measurement."
        )
    check_limit(
        n_levels,
        MOST_DUMMY_LEVELS,
        f"dummies for the levels of covariate {factor.name!r}",
        "Leave it out of covariates; balance or exact can take any number of levels.",
    )


def _check_for_stray_text(factor: Factor, study: Study) -> None:
    """One word among many measurements is a slip, not a covariate with a level for each value."""
    words, has_fractions = [], False
    for code, level in enumerate(factor.levels[: 10 * MOST_DUMMY_LEVELS].tolist()):
        try:
            has_fractions |= not float(level).is_integer()
        except (TypeError, ValueError):
            words.append(code)
    column = study.columns[factor.name]
    if column.missing is not None and words and words[-1] == factor.n_levels - 1:
        words.pop()
    if 0 < len(words) <= 3 and (has_fractions or factor.n_levels >= 30):
        row = study.rows(np.flatnonzero(factor.codes == words[0]))[0]
        raise InputError(
            f"covariate {factor.name!r} holds numbers, except {factor.label(words[0])} at row "
            f"{row} (counted from 0). Correct that value or mark it as missing, and convert the "
            "column to numbers."
        )
