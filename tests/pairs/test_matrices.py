import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import fastbalance as fb
from fastbalance.pairs.matrix import read_admissible, read_distance_matrix
from fastbalance.tables.study import read_study

STUDY = read_study({"t": [0, 1, 0, 1, 0]}, "t", [])
ALLOWED = np.array([[True, False, True], [False, True, False]])
FORMS = [np.asarray, sparse.csr_array, sparse.csc_matrix, sparse.coo_array, sparse.lil_array]


def admitted(matrix, study=STUDY):
    return sorted(map(list, zip(*read_admissible(matrix, study), strict=True)))


def stored(matrix, study=STUDY):
    read = read_distance_matrix(matrix, study)
    if len(read.row_starts) == 0:
        return read.values.reshape(read.shape).tolist()
    dense = np.full(read.shape, np.inf)
    dense[np.repeat(np.arange(read.shape[0]), np.diff(read.row_starts)), read.columns] = read.values
    return dense.tolist()


@pytest.mark.parametrize("form", [*FORMS, np.ndarray.tolist, pd.DataFrame, np.asfortranarray])
@pytest.mark.parametrize("dtype", [bool, np.int8, float])
def test_every_form_of_admissible(form, dtype):
    assert admitted(form(ALLOWED.astype(dtype))) == np.argwhere(ALLOWED).tolist()


def test_a_stored_zero_is_a_distance_but_is_not_admissible():
    matrix = sparse.csr_array(([0.0, 1.0], ([0, 1], [2, 0])), shape=(2, 3))
    assert admitted(matrix) == [[1, 0]]
    assert stored(matrix) == [[np.inf, np.inf, 0], [1, np.inf, np.inf]]


def test_masked_entries_are_forbidden():
    masked = np.ma.array(np.ones((2, 3)), mask=~ALLOWED)
    assert admitted(masked) == np.argwhere(ALLOWED).tolist()
    assert stored(masked) == np.where(ALLOWED, 1, np.inf).tolist()


@pytest.mark.parametrize("form", FORMS)
def test_a_matrix_for_the_whole_table_follows_dropped_rows(form):
    data = {"t": [0, 1, np.nan, 0, 1, 0, 1], "x": [1, np.nan, 1, np.nan, 1, 1, 1]}
    with pytest.warns(fb.DataWarning):
        study = read_study(data, "t", ["x"], missing="drop")
    assert stored(form(np.arange(1.0, 10).reshape(3, 3)), study) == [[4, 6], [7, 9]]
    assert admitted(form(np.eye(3)), study) == [[1, 1]]
    assert admitted(form(np.eye(2)), study) == [[0, 0], [1, 1]]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (ALLOWED.T, "Transpose"),
        (ALLOWED[0], "2 × 3"),
        (True, "2 × 3"),
        ("pairs.npy", "real numbers"),
        (ALLOWED * 0.5, "True and False"),
        (np.where(ALLOWED, 1, np.nan), "True and False"),
        ([[1, 0, 1], [0]], "one length"),
        (sparse.csr_array(([1], [7], [0, 1, 1]), shape=(2, 3)), "malformed"),
    ],
)
def test_bad_admissible(matrix, message):
    with pytest.raises(fb.InputError, match=message):
        read_admissible(matrix, STUDY)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("wrong", [-1, np.nan, -np.inf, 1e200])
def test_a_bad_distance_is_named(form, wrong):
    with pytest.raises(fb.InputError, match=r"distance\[1, 2\]"):
        read_distance_matrix(form(np.array([[0, 1, np.inf], [1, 0, wrong]])), STUDY)


def test_repeated_sparse_entries():
    twice = ([0, 0], [1, 1])
    assert admitted(sparse.coo_array(([True, True], twice), shape=(2, 3))) == [[0, 1]]
    with pytest.raises(fb.InputError, match="repeats 1"):
        read_distance_matrix(sparse.coo_array(([1.0, 2.0], twice), shape=(2, 3)), STUDY)
