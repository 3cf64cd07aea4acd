"""Cells: the occupied intersections of several columns' levels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastbalance.base.arrays import AnyArray, Codes, Ints
from fastbalance.base.errors import InputError
from fastbalance.cells.keys import (
    Digit,
    count_rows,
    digit_between,
    digit_of_codes,
    rank_rows,
)
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Factor

_ROWS_IN_SAMPLE = 8192


def count_cells(codes: Any, *, threads: int | None = None) -> tuple[AnyArray, Ints]:
    """Count how often each distinct row of integer codes occurs.

    It takes time linear in the rows, however large the codes or the product of the level counts.

    Parameters
    ----------
    codes : array_like of int, shape (n_rows, n_columns)
        Each row's level in each column. A 1-D array is one column.
    threads : int, optional
        The most threads to use, by default one for each core.

    Returns
    -------
    cells : ndarray, shape (n_cells, n_columns)
        The distinct rows in sorted order, as int64, or uint64 if the codes are.
    counts : ndarray of int64
        The number of rows in each.

    Raises
    ------
    InputError
        If `codes` is not a 1-D or 2-D array of integers or booleans, or has masked values.

    See Also
    --------
    select : Keeps the most units that are balanced on such columns.

    Examples
    --------
    >>> cells, counts = fb.count_cells([[1, 7], [0, 5], [1, 7]])
    >>> cells.tolist(), counts.tolist()
    ([[0, 5], [1, 7]], [1, 2])
    """
    table = _read_codes(codes)
    kind = np.uint64 if table.dtype == np.uint64 else np.int64
    if len(table) == 0:
        return np.empty(table.shape, kind), np.empty(0, np.int64)
    with Run(threads=threads, progress=False) as run:
        # Ranges guessed from a sample save a pass over the rows. The kernel checks them.
        found = count_rows([_guessed_digit(column) for column in table.T], run)
        if found is None:
            digits = [_exact_digit(column) for column in table.T]
            found = count_rows(digits, run)
        if found is None:
            ranks, cells = rank_rows(digits)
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
    ranks, cells = rank_rows([digit_of_codes(*x) for x in zip(columns, n_levels, strict=True)])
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
    if table.dtype.kind == "b":
        table = (table.view(np.uint8) != 0).view(np.uint8)  # any byte but 0 is true
    return table.astype(table.dtype.newbyteorder("="), copy=False)


def _exact_digit(values: AnyArray) -> Digit:
    return digit_between(values, int(values.min()), int(values.max()))


def _guessed_digit(values: AnyArray) -> Digit:
    """With the range of a sample, a little widened."""
    sample = values[:: max(len(values) // _ROWS_IN_SAMPLE, 1)]
    if len(sample) == len(values):
        return _exact_digit(values)
    low, high = int(sample.min()), int(sample.max())
    # A sample seldom misses one of a few levels, and spare ones multiply from column to column.
    slack = (high - low + 16) // 32
    kind = np.iinfo(values.dtype)
    least = 0 if low >= 0 else kind.min
    return digit_between(values, max(low - slack, least), min(high + slack, kind.max))
