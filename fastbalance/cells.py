"""Cells: the occupied intersections of several columns' levels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastbalance import _core
from fastbalance.arrays import AnyArray, Codes, Ints
from fastbalance.errors import InputError
from fastbalance.run import Run
from fastbalance.tables.column import Factor

_KEYS = 2**64
_ROWS_IN_SAMPLE = 8192


class _Digit(NamedTuple):
    """A column as one digit of a cell's key: `values` − `low` (modulo 2⁶⁴) is at most `last`."""

    values: AnyArray
    low: int
    last: int


def count_cells(codes: Any, *, threads: int | None = None) -> tuple[AnyArray, Ints]:
    """The distinct rows of a rows × P array of integer codes, sorted, and how often each occurs.

    Takes time linear in the rows, however large the codes or the product of the level counts.
    The cells are int64, or uint64 if the codes are.
    """
    table = _read_codes(codes)
    kind = np.uint64 if table.dtype == np.uint64 else np.int64
    if len(table) == 0:
        return np.empty(table.shape, kind), np.empty(0, np.int64)
    with Run(threads=threads, progress=False) as run:
        # Ranges guessed from a sample save a pass over the rows. The kernel checks them.
        sample = table[:: max(len(table) // _ROWS_IN_SAMPLE, 1)]
        digits = [_digit(*pair, margin=True) for pair in zip(table.T, sample.T, strict=True)]
        found = _tally(digits, run)
        if found is None:
            digits = [_digit(column, column) for column in table.T]
            found = _tally(digits, run)
        if found is None:
            ranks, cells = _rank(digits)
            found = cells, np.bincount(ranks)
        return found[0].view(kind), found[1]


def cross(factors: Sequence[Factor], n_units: int) -> tuple[Codes, int]:
    """Each unit's cell, numbered in sorted order, and the number of cells. No factors make one."""
    if not factors:
        return np.zeros(n_units, np.int32), 1
    if len(factors) == 1:
        return factors[0].codes, factors[0].n_levels
    codes, cells = cross_codes([factor.codes for factor in factors], [f.n_levels for f in factors])
    return codes, len(cells)


def cross_codes(columns: Sequence[AnyArray], n_levels: Sequence[int]) -> tuple[Codes, Ints]:
    """For columns of codes from 0: each row's cell, and the sorted cells × columns."""
    digits = [_Digit(column, 0, max(n - 1, 0)) for column, n in zip(columns, n_levels, strict=True)]
    ranks, cells = _rank(digits)
    return ranks, cells.view(np.int64)


def _read_codes(codes: Any) -> AnyArray:
    wanted = "codes must be a rows × P array of integers"
    try:
        table = np.asarray(codes)
    except ValueError as error:
        raise InputError(f"{wanted}, with rows of one length.") from error
    if table.ndim == 1:
        table = table[:, None]
    if table.ndim != 2 or table.shape[1] == 0:
        raise InputError(f"{wanted}, not one of shape {table.shape}.")
    if np.ma.is_masked(codes):
        raise InputError(f"{wanted}, with none masked. Give missing values a code of their own.")
    if table.dtype.kind not in "biu" and table.size:
        raise InputError(
            f"{wanted}, not of {table.dtype}. Number each column's levels first, for example with "
            "numpy.unique(column, return_inverse=True)."
        )
    return table.astype(table.dtype.newbyteorder("="), copy=False)


def _digit(values: AnyArray, sample: AnyArray, *, margin: bool = False) -> _Digit:
    low, high = int(sample.min()), int(sample.max())
    if margin and len(sample) < len(values):
        slack = (high - low) // 32 + 1
        kind = np.iinfo(np.uint64 if values.dtype == np.uint64 else np.int64)
        low, high = max(low - slack, 0 if low >= 0 else kind.min), min(high + slack, kind.max)
    return _Digit(values, low % _KEYS, high - low)


def _how_many_fit(digits: Sequence[_Digit]) -> int:
    """How many of the first digits make a key of 64 bits."""
    keys = 1
    for count, digit in enumerate(digits):
        keys *= digit.last + 1
        if keys > _KEYS:
            return count
    return len(digits)


def _tally(digits: Sequence[_Digit], run: Run) -> tuple[AnyArray, Ints] | None:
    found = None
    if _how_many_fit(digits) == len(digits):
        found = _core.tally_cells(digits, run.monitor())
    if run.should_stop():
        raise run.no_answer()
    return found


def _rank(digits: Sequence[_Digit]) -> tuple[Codes, AnyArray]:
    """Ranks as many columns as fit a key, and lets their rank stand for them in the next key."""
    if _how_many_fit(digits) == len(digits):
        return _core.rank_cells(digits)
    rest = list(digits)
    while True:
        if _how_many_fit(rest[:2]) < len(rest[:2]):
            rest[:2] = (_as_digit(*_core.rank_cells([digit])) for digit in rest[:2])
        count = _how_many_fit(rest)
        ranks, cells = _core.rank_cells(rest[:count])
        if count == len(rest):
            break
        rest[:count] = [_as_digit(ranks, cells)]
    example = np.empty(len(cells), np.int64)
    example[ranks] = np.arange(len(ranks))
    return ranks, np.column_stack([digit.values[example].astype(np.uint64) for digit in digits])


def _as_digit(ranks: Codes, cells: AnyArray) -> _Digit:
    return _Digit(ranks, 0, max(len(cells) - 1, 0))
