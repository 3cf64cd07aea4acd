"""Counts and ranks the distinct rows of integer columns, by reading each row as one number."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastbalance import _core
from fastbalance.base.arrays import AnyArray, Codes, Ints
from fastbalance.runtime.run import Run

_KEYS = 2**64


class Digit(NamedTuple):
    """A column as one digit of a cell's key: `values` − `low` (modulo 2⁶⁴) is at most `last`."""

    values: AnyArray
    low: int
    last: int


def digit_between(values: AnyArray, low: int, high: int) -> Digit:
    return Digit(values, low % _KEYS, high - low)


def digit_of_codes(codes: AnyArray, n_levels: int) -> Digit:
    return Digit(codes, 0, max(n_levels - 1, 0))


def count_rows(digits: Sequence[Digit], run: Run) -> tuple[AnyArray, Ints] | None:
    """The sorted cells and their sizes; None for a value out of range, or keys past 64 bits."""
    found = None
    if _how_many_fit(digits) == len(digits):
        found = _core.tally_cells(digits, run.monitor())
    if run.should_stop():
        raise run.no_answer()
    return found


def rank_rows(digits: Sequence[Digit]) -> tuple[Codes, AnyArray]:
    """Each row's cell, and the sorted cells × columns as uint64."""
    if _how_many_fit(digits) == len(digits):
        return _core.rank_cells(digits)
    # The rank of as many columns as fit a key stands for them in the next key.
    rest = list(digits)
    while len(rest) > 1:
        if _how_many_fit(rest) < 2:
            rest[:2] = _ranked(rest[:1]), _ranked(rest[1:2])
        count = _how_many_fit(rest)
        rest[:count] = [_ranked(rest[:count])]
    ranks, _, last = rest[0]
    rows = examples(ranks, last + 1 if len(ranks) else 0)
    return ranks, np.column_stack([digit.values[rows].astype(np.uint64) for digit in digits])


def examples(codes: Codes, n_levels: int) -> Ints:
    """For each code, a position that has it."""
    positions = np.empty(n_levels, np.int64)
    positions[codes] = np.arange(len(codes))
    return positions


def _ranked(digits: Sequence[Digit]) -> Digit:
    ranks, cells = _core.rank_cells(digits)
    return digit_of_codes(ranks, len(cells))


def _how_many_fit(digits: Sequence[Digit]) -> int:
    """How many of the first digits make a key of 64 bits."""
    keys = 1
    for count, digit in enumerate(digits):
        keys *= digit.last + 1
        if keys > _KEYS:
            return count
    return len(digits)
