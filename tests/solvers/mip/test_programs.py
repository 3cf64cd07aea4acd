import itertools
import math
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from fastbalance import InputError, Interrupted
from fastbalance.base import limits
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip import scip
from fastbalance.solvers.mip.highs import solve_relaxation
from fastbalance.solvers.mip.program import Program, dual_bound


def program_of(costs, matrix, row_lower, row_upper, upper=1.0):
    size = len(costs)
    return Program(
        np.array(costs, float),
        sparse.csr_array(matrix),
        np.array(row_lower, float),
        np.array(row_upper, float),
        np.zeros(size),
        np.full(size, upper),
        np.ones(size, bool),
    )


def small_program(seed):
    rng = np.random.default_rng(seed)
    middle = rng.integers(-2, 5, 4)
    return program_of(
        rng.normal(size=8),
        rng.integers(-2, 4, (4, 8)),
        middle - np.array([0, 2, np.inf, 1]),
        middle + np.array([0, np.inf, 2, 1]),
    )


def least_by_enumeration(program):
    points = np.array(list(itertools.product([0.0, 1.0], repeat=8)))
    rows = points @ program.matrix.toarray().T
    inside = ((rows >= program.row_lower) & (rows <= program.row_upper)).all(axis=1)
    return (points @ program.costs)[inside].min(initial=math.inf)


def market_split():
    """Easy to satisfy, and hopeless to prove."""
    weights = np.random.default_rng(0).integers(100, size=(6, 50))
    half = weights.sum(axis=1) // 2
    return program_of(-weights.sum(axis=0), weights, np.full(6, -np.inf), half)


def slow_relaxation(rows=1500):
    rng = np.random.default_rng(0)
    matrix = sparse.random_array((rows, 4 * rows), density=10 / rows, rng=rng)
    return program_of(-rng.random(4 * rows), matrix, np.full(rows, -np.inf), np.ones(rows))


@pytest.mark.parametrize("scale", [1.0, 1e-12, 1e21])
def test_scip_agrees_with_enumeration_from_several_threads(scale):
    programs = [small_program(seed) for seed in range(25)]
    programs = [replace(program, costs=program.costs * scale) for program in programs]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda program: scip.solve_program(program, Run()), programs))
    assert {solution.status for solution in found} == {"optimal", "infeasible"}
    for program, solution in zip(programs, found, strict=True):
        least = least_by_enumeration(program)
        assert solution.bound == pytest.approx(least, rel=1e-9, abs=0)
        if solution.status == "optimal":
            assert program.costs @ solution.values == pytest.approx(least, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["auto", "simplex", "interior"])
@pytest.mark.parametrize("scale", [1.0, 1e-12])
def test_the_duals_of_highs_prove_the_optimum_that_scip_finds(method, scale):
    statuses = set()
    for seed in range(25):
        program = small_program(seed)
        program = replace(program, costs=program.costs * scale, integer=np.zeros(8, bool))
        found = solve_relaxation(program, Run(), method=method)
        peer = scip.solve_program(program, Run())
        statuses.add(found.status)
        assert found.status == peer.status
        assert found.bound == pytest.approx(peer.bound, rel=1e-7, abs=0)
        if found.status == "optimal":
            assert program.admits(found.values)
            assert dual_bound(program, found.duals) == pytest.approx(peer.bound, rel=1e-7, abs=0)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("solve", [scip.solve_program, solve_relaxation])
def test_empty_and_unbounded_programs(solve):
    assert solve(program_of([], np.zeros((1, 0)), [0], [1]), Run()).status == "optimal"
    assert solve(program_of([], np.zeros((1, 0)), [1], [1]), Run()).status == "infeasible"
    with pytest.raises(RuntimeError, match="unbounded"):
        solve(program_of([-1, 0], [[1, -1]], [0], [0], upper=np.inf), Run())


@pytest.mark.parametrize(
    ("seconds", "limits"), [(0.3, {}), (None, {"limits/nodes": 5}), (None, {"limits/bestsol": 2})]
)
def test_a_limit_gives_the_best_point_and_a_bound(seconds, limits, capfd):
    program, run = market_split(), Run(time_limit=seconds)
    found = scip.solve_program(program, run, start=np.zeros(50), parameters=limits)
    assert found.status == "stopped"
    assert program.admits(found.values)
    assert found.bound <= -program.row_upper.sum() + 1e-6 < program.costs @ found.values
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("gap", [{"relative_gap": 0.05}, {"absolute_gap": 300}])
def test_a_gap_ends_the_search(gap):
    program = market_split()
    found = scip.solve_program(program, Run(), **gap)
    assert found.status == "optimal"
    assert 0 < program.costs @ found.values - found.bound <= 0.05 * abs(found.bound)


def test_without_time_a_feasible_start_comes_back_and_another_does_not():
    run = Run(time_limit=0)
    assert (scip.solve_program(market_split(), run, start=np.zeros(50)).values == 0).all()
    assert scip.solve_program(market_split(), run, start=np.ones(50)).values is None
    assert solve_relaxation(market_split(), run).status == "stopped"


@pytest.mark.parametrize(
    ("solve", "make"),
    [
        (scip.solve_program, market_split),
        (scip.solve_program, slow_relaxation),
        (solve_relaxation, slow_relaxation),
    ],
)
@pytest.mark.parametrize("seconds", [math.inf, pytest.param(1.5, marks=pytest.mark.timed)])
def test_ctrl_c_ends_a_solve(solve, make, seconds):
    program, found = make(), []
    solve(small_program(0), Run())
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    start = time.perf_counter()
    timer.start()
    with pytest.raises(Interrupted), Run(time_limit=3) as run:
        found.append(solve(program, run))
    assert time.perf_counter() - start < seconds
    assert found[0].status == "stopped"
    if make is market_split:
        assert program.admits(found[0].values)


def test_a_model_keeps_its_own_sense():
    model = scip.new_model()
    x = model.addVar(vtype="I", ub=10)
    model.addCons(x * x <= 50)
    model.setObjective(x + 1, "maximize")
    outcome = scip.optimize(model, Run(), [x])
    assert (outcome.status, outcome.objective, outcome.bound) == ("optimal", 8, 8)
    assert outcome.values.tolist() == [7]


def test_a_model_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_SCIP_VARIABLES", 7)
    with pytest.raises(InputError, match="needs 8 variables in a model for SCIP.*limit is 7"):
        scip.solve_program(small_program(0), Run())
