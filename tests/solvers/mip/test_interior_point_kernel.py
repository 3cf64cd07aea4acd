import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from fastbalance import _core
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip import interior_point, local_search
from fastbalance.solvers.mip.highs import solve_relaxation
from fastbalance.solvers.mip.program import Program


def planted(seed, n_rows, n_columns):
    """Feasible, with a repeated row, an empty one, inequalities and fixed variables."""
    rng = np.random.default_rng(seed)
    matrix = rng.choice([-1.0, 1.0], (n_rows, n_columns)) * (
        rng.random((n_rows, n_columns)) < 2 / n_rows
    )
    matrix = np.vstack([matrix, matrix[0], np.zeros(n_columns)])
    lower = rng.integers(-2, 2, n_columns).astype(float)
    upper = lower + rng.integers(4, size=n_columns)
    rows = matrix @ rng.integers(lower, upper + 1)
    below, above = rng.choice([0, 0, 0, 2, np.inf], (2, len(rows)))
    costs = rng.integers(-1, 2, n_columns).astype(float)
    whole = np.ones(n_columns, bool)
    return Program(costs, sparse.csc_array(matrix), rows - below, rows + above, lower, upper, whole)


@pytest.mark.parametrize("shape", [(1, 3), (5, 8), (17, 300), (70, 900)])
def test_the_interior_point_agrees_with_highs(shape):
    for seed in range(6):
        program = planted(seed, *shape)
        relaxed = interior_point.solve_interior(interior_point.with_slacks(program), Run())
        least = solve_relaxation(program, Run()).bound
        assert relaxed.converged
        assert least - 1e-3 <= relaxed.bound <= least + 1e-7
        loose = replace(program, integer=~program.integer)
        assert loose.admits(relaxed.values[: shape[1]], 1e-3)


def test_local_search_arrives_at_a_cost_that_is_possible_and_at_no_other():
    for seed in range(8):
        program = interior_point.with_slacks(planted(seed, 8, 300))
        relaxed = interior_point.solve_interior(program, Run())
        least = math.ceil(relaxed.bound - 1e-6)
        options = {"patience": 100_000, "attempt": seed}
        point = local_search.round_to_cost(program, relaxed, least + 2, Run(), **options)
        assert program.admits(point)
        assert least <= program.costs @ point <= least + 2
        assert local_search.round_to_cost(program, relaxed, least - 1, Run(), **options) is None


def test_a_stopped_relaxation_still_has_a_true_bound():
    program = interior_point.with_slacks(planted(0, 17, 300))
    relaxed = interior_point.solve_interior(program, Run(time_limit=0))
    assert not relaxed.converged
    assert -math.inf < relaxed.bound < solve_relaxation(program, Run()).bound


@pytest.mark.parametrize(
    ("starts", "rows", "values", "message"),
    [
        ([], [], [], "length"),
        ([0, 2], [0], [1], "length"),
        ([0, 3, 1], [0], [1], "order"),
        ([0, 1], [1], [1], "range"),
        ([0, 0, 1], [0], [1], "length"),
    ],
)
def test_the_kernels_refuse_arrays_that_do_not_fit(starts, rows, values, message):
    matrix = np.array(starts, np.int64), np.array(rows, np.int32), np.array(values, float)
    one, monitor = np.ones(1), Run().monitor()
    with pytest.raises(ValueError, match=message):
        _core.interior_point(*matrix, one, one, one, 1e-6, monitor)
    with pytest.raises(ValueError, match=message):
        _core.round_and_repair(*matrix, one, one, one, one, 0, one, 0, 100, 1, 5, monitor)


@pytest.mark.parametrize("odd", [math.nan, math.inf, -1.0, 0.0])
def test_odd_numbers_end_without_an_answer(odd):
    matrix = np.array([0, 1]), np.zeros(1, np.int32), np.ones(1)
    bad, two, monitor = np.full(1, odd), np.full(1, 2.0), Run().monitor()
    assert not _core.interior_point(*matrix, two, two, bad, 1e-6, monitor)[2]
    assert (
        _core.round_and_repair(*matrix, two, two, two / 2, bad, odd, bad, 0, 99, odd, 0, monitor)
        is None
    )
