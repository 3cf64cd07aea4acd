"""An array given to a public function is solved or refused clearly, and never changed."""

import copy
import warnings

import numpy as np
import pytest
from runtime.families import problems
from runtime.spoil import same_values, spoiled

import fastbalance as fb

# Each problem, with the columns that it reads.
COLUMNS = {
    "select by flow": ["t", "a"],
    "match by flow": ["x0", "a"],
    "match on a line": ["score"],
    "match on a matrix": [],
    "design": [],
    "robust z": ["y", "x1"],
    "robust mcnemar": ["won"],
    "whole flow": [],
    "real flow": [],
    "count cells": [],
    "score sets": [],
}


def variants(name, **ways):
    function, arguments = problems()[name]
    for label, changed in spoiled(arguments, scalars=False, **ways):
        place, column, *_ = label.split(": ")
        if place != "data" or column in COLUMNS[name]:
            yield label, getattr(fb, function), changed


def essence(result):
    return result.objective if hasattr(result, "objective") else result


@pytest.mark.parametrize("name", COLUMNS)
def test_the_layout_of_an_array_does_not_change_the_answer(name):
    function, arguments = problems()[name]
    expected = essence(getattr(fb, function)(**arguments))
    for label, solve, changed in variants(name, arrays=same_values):
        np.testing.assert_equal(essence(solve(**changed)), expected, label)


@pytest.mark.parametrize("name", COLUMNS)
def test_a_spoiled_array_is_solved_or_refused_and_left_unchanged(name):
    faults, n_refused = [], 0
    for label, solve, changed in variants(name):
        kept = copy.deepcopy(changed)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", fb.DataWarning)
                result = solve(**changed)
            if solve is not fb.count_cells and np.isnan(essence(result)).any():
                faults.append(f"{label}: NaN")
        except (fb.InputError, fb.InfeasibleError):
            n_refused += 1
        except Exception as error:
            faults.append(f"{label}: {error!r}")
        np.testing.assert_equal(changed, kept, label)
    assert not faults, "\n".join(faults)
    assert n_refused > 0
