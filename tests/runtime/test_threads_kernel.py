"""Solves from several threads at once, and on several threads each."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from runtime.families import COVARIATES, panel, people, problems, solve, solve_all

import fastbalance as fb


def test_solves_from_several_threads_at_once_give_the_lone_answers():
    alone, names = solve_all(threads=1), list(problems())
    repeated = [name for name in names for _ in range(2)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda name: solve(name, threads=2), repeated))
    assert together == [alone[name] for name in repeated]


def test_problems_large_enough_to_be_shared_give_the_answers_of_one_thread():
    data, codes = people(6_000), np.random.default_rng(0).integers(30, size=(600_000, 2))

    def answers(threads):
        return (
            fb.match(data, "t", COVARIATES, balance="a", threads=threads).pairs,
            fb.design_experiment(panel(24, 30), n_treated=6, threads=threads).contrast,
            fb.robust_z_test(data, "t", "y", caliper={"x1": 0.001}, threads=threads).max.pairs,
            fb.select(data, "t", ["a", "b"], threads=threads).controls,
            fb.count_cells(codes, threads=threads)[1],
        )

    np.testing.assert_equal(answers(4), answers(1))
