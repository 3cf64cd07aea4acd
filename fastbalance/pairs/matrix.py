"""A user's own treated × controls matrix, checked and lined up with the study."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from fastbalance.base.arrays import AnyArray, Codes, Ints
from fastbalance.base.errors import InputError
from fastbalance.base.limits import check_pair_count
from fastbalance.pairs.space import Matrix
from fastbalance.tables.study import Study

_LARGEST_DISTANCE = 1e140


class _Shaped(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...


MatrixLike = _Shaped | Sequence[Sequence[float]]


def read_distance_matrix(matrix: Any, study: Study) -> Matrix:
    """Dense, where inf forbids a pair; or SciPy sparse, where an absent entry does."""
    entries = _read("distance", matrix, study)
    is_dense = isinstance(entries, np.ndarray)
    read = Matrix.of_dense(entries) if is_dense else Matrix.of_sparse(entries)
    values = read.values
    if values.min(initial=0) >= 0 and values.max(initial=0) <= _LARGEST_DISTANCE:
        return read
    wrong = np.flatnonzero(~(values >= 0) | ((values > _LARGEST_DISTANCE) & (values < np.inf)))
    if len(wrong) == 0:
        return read
    at = int(wrong[0])
    row, column = divmod(at, read.shape[1])
    if not is_dense:
        row, column = int(np.searchsorted(read.row_starts, at, "right")) - 1, int(read.columns[at])
    raise InputError(
        f"distance[{row}, {column}] is {values[at]}. Entries that are negative, missing or above "
        f"{_LARGEST_DISTANCE:g}: {len(wrong):,}. Give distances of at least 0, and inf to forbid "
        "a pair."
    )


def read_admissible(matrix: Any, study: Study) -> tuple[Codes, Codes]:
    """The true entries, as positions among the treated and among the controls."""
    entries = _read("admissible", matrix, study)
    values = entries if isinstance(entries, np.ndarray) else entries.data
    if values.dtype != np.bool_ and not ((values == 0) | (values == 1)).all():
        raise InputError(
            "admissible must hold only True and False, or 1 and 0. "
            "For distances, give a comparison such as distances <= 0.2."
        )
    check_pair_count(int(np.count_nonzero(values)))
    treated, controls = entries.nonzero()
    return treated.astype(np.int32), controls.astype(np.int32)


def _read(argument: str, matrix: Any, study: Study) -> Any:
    """A NumPy array or a CSR array of numbers, for the units that the study kept."""
    is_sparse = hasattr(matrix, "tocsr")
    entries = matrix if is_sparse else _as_array(argument, matrix)
    if entries.dtype.kind not in "biuf":
        raise InputError(f"{argument} must hold real numbers, not {entries.dtype}.")
    n_treated = int(study.is_treated.sum())
    shape = (n_treated, study.n_units - n_treated)
    if entries.shape == shape:
        return _compressed(argument, entries) if is_sparse else entries
    full_shape, treated, controls = _before_dropping(study)
    if entries.shape != full_shape:
        remedy = "Transpose it." if entries.shape[::-1] == full_shape else "Keep both in row order."
        raise InputError(
            f"{argument} must be treated × controls, {full_shape[0]:,} × {full_shape[1]:,}, and "
            f"its shape is {entries.shape}. {remedy}"
        )
    if is_sparse:
        return _compressed(argument, entries)[treated][:, controls]
    return entries[np.ix_(treated, controls)]


def _as_array(argument: str, matrix: Any) -> AnyArray:
    if np.ma.is_masked(matrix):
        forbidden = np.inf if argument == "distance" else False
        return np.where(matrix.mask, forbidden, matrix.data)
    try:
        return np.asarray(matrix)
    except ValueError as error:
        raise InputError(f"{argument} must be a matrix whose rows have one length.") from error


def _compressed(argument: str, matrix: Any) -> Any:
    from scipy import sparse

    try:
        if matrix.format in ("csr", "csc"):
            matrix.copy().check_format(full_check=True)
        listed = sparse.coo_array(matrix)
    except ValueError as error:
        raise InputError(
            f"{argument} is a malformed sparse matrix: {error}. Rebuild it."
        ) from error
    rows = listed.tocsr()
    if rows.nnz < listed.nnz and argument == "distance":
        raise InputError(
            f"distance repeats {listed.nnz - rows.nnz:,} of its entries, which SciPy would add "
            "up. Store each pair once, or call sum_duplicates() if the sum is meant."
        )
    return rows


def _before_dropping(study: Study) -> tuple[tuple[int, int], Ints, Ints]:
    """The counts of treated and controls in the whole table, and the kept ones' positions."""
    rows = study.rows(np.arange(study.n_units))
    codes = study.table.column(study.treatment).factor.codes
    sides = [rows[study.is_treated], rows[~study.is_treated]]
    treated, controls = (np.cumsum(codes == codes[side[0]]) for side in sides)
    return (int(treated[-1]), int(controls[-1])), treated[sides[0]] - 1, controls[sides[1]] - 1
