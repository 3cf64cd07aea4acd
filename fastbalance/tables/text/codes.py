"""Codes that look like numbers, such as the diagnoses 250.0 and 250.00."""

import re
from collections.abc import Collection

import numpy as np

from fastbalance.base.arrays import Floats
from fastbalance.tables.text.faults import MOST_CODES
from fastbalance.tables.text.numbers import StoredNumber
from fastbalance.tables.text.text_column import TextColumn

_DECIMAL = re.compile(r"-?\d+\.\d+", re.ASCII)
_DIGITS_AND_MARK = re.compile(r"-?\d+(?:[.,]\d+)?", re.ASCII)
_FLOAT_DIGITS = 17
_MOST_ROWS_TRIED = 100


def loses_digits(texts: Collection[str]) -> bool:
    """Whether a float would not give one of these back. A bare ".0" counts for nothing."""
    decimals = _decimals(texts)
    return _merge(decimals) or any(
        (text.endswith("0") and not text.endswith(".0"))
        or len(text.replace(".", "").lstrip("-0")) > _FLOAT_DIGITS
        for text in decimals
    )


def are_codes(texts: Collection[str]) -> bool:
    """Whether a float loses digits that are more than the padding of amounts to a fixed length."""
    decimals = _decimals(texts)
    n_lengths = len({len(text.partition(".")[2]) for text in decimals})
    are_amounts = len(decimals) > MOST_CODES and n_lengths == 1 and not _merge(decimals)
    return loses_digits(decimals) and not are_amounts


def two_spellings(cells: TextColumn, values: Floats) -> tuple[str, str] | None:
    """Two texts with different digits that were read as one number, if there are any."""
    import pandas as pd

    codes, distinct = pd.factorize(values)
    if len(distinct) == np.count_nonzero(codes >= 0):
        return None
    first = np.empty(len(distinct) + 1, np.int64)
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    prints = cells.fingerprints()
    others = np.flatnonzero((prints != prints[first[codes]]) & (codes >= 0))
    for row in others[np.sort(np.unique(prints[others], return_index=True)[1])[:_MOST_ROWS_TRIED]]:
        one, other = (cells.text_at(at).strip() for at in (first[codes[row]], row))
        plain = all(map(_DIGITS_AND_MARK.fullmatch, (one, other)))
        if plain and re.sub(r"\D", "", one) != re.sub(r"\D", "", other):
            return one, other
    return None


def _decimals(texts: Collection[str]) -> set[str]:
    trimmed = (text.strip() for text in texts if type(text) is not StoredNumber)
    return set(filter(_DECIMAL.fullmatch, trimmed))


def _merge(decimals: set[str]) -> bool:
    return len(set(map(float, decimals))) < len(decimals)
