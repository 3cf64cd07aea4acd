import numpy as np
import pytest
from balance.matching.oracle import by_dense_program, by_enumeration, random_instance
from runtime.child import run_python

import fastbalance as fb
from fastbalance.balance.matching.flow import assignment
from fastbalance.balance.matching.lagrangian import branch_and_bound, column_generation, search

FLOWS = [
    ("fine", 0, 1),
    ("fine", 0, 2),
    ("subset", 0, 1),
    ("fine", 1, 1),
    ("fine", 1, 2),
    ("near-fine", 1, 1),
    ("near-fine", 1, 3),
    ("penalised", 1, 2),
    ("subset", 1, 1),
    ("refined", 2, 1),
    ("refined", 3, 2),
]
HARD = [
    ("fine", 2, 1),
    ("fine", 2, 2),
    ("near-fine", 2, 2),
    ("near-fine", 3, 1),
    ("penalised", 3, 1),
    ("subset", 0, 2),
    ("subset", 1, 3),
    ("subset", 2, 2),
    ("subset", 3, 1),
]


def check(instance, expected, **options):
    if expected is None:
        with pytest.raises(fb.InfeasibleError):
            instance.solve(**options)
        return
    result = instance.solve(**options)
    assert result.status == "optimal"
    assert instance.score_of(result) == pytest.approx(expected, rel=1e-7, abs=1e-12)
    assert result.objective == pytest.approx(expected[-1], rel=1e-7, abs=1e-12)
    assert result.bound <= expected[-1] * (1 + 1e-12)


def check_tiny(case, seeds, backend):
    for seed in seeds:
        instance = random_instance(seed, *case, most_treated=4 if case[2] == 1 else 3)
        check(instance, by_enumeration(instance), backend=backend)


@pytest.mark.parametrize("case", FLOWS + HARD, ids=str)
def test_agrees_with_enumeration(case):
    check_tiny(case, range(14), "auto")


@pytest.mark.parametrize("case", FLOWS + HARD, ids=str)
def test_scip_agrees_with_enumeration(case):
    check_tiny(case, range(20, 28), "scip")


def test_scip_survives_a_symmetric_model():
    """With fresh memory spoiled, a stray read crashes every time instead of now and then."""
    code = (
        "from balance.matching.test_match_properties import check_tiny\n"
        "check_tiny(('refined', 3, 2), range(20, 28), 'scip')"
    )
    run_python(code, MALLOC_PERTURB_="85")


@pytest.mark.parametrize("case", HARD, ids=str)
def test_the_steps_for_large_problems_reach_the_same_optimum(case, monkeypatch):
    monkeypatch.setattr(search, "_SMALL", 0)
    monkeypatch.setattr(column_generation, "_CORE_PAIRS", 3)
    monkeypatch.setattr(column_generation, "_CORE_PAIRS_A_LEVEL", 0)
    monkeypatch.setattr(branch_and_bound, "_FIRST_CHOICES", 1)
    monkeypatch.setattr(branch_and_bound, "_FIRST_CHOICES_A_LEVEL", 0)
    for seed in range(300, 304):
        instance = random_instance(seed, *case, most_treated=16 // case[2])
        check(instance, by_dense_program(instance))


@pytest.mark.parametrize("case", FLOWS, ids=str)
def test_the_auction_agrees_with_shortest_paths(case, monkeypatch):
    instances = [random_instance(seed, *case, most_treated=60) for seed in range(200, 220)]
    expected = []
    for instance in instances:
        try:
            expected.append(instance.score_of(instance.solve()))
        except fb.InfeasibleError:
            expected.append(None)
    monkeypatch.setattr(assignment, "path_work", lambda supply: -1)
    for instance, score in zip(instances, expected, strict=True):
        check(instance, score)


@pytest.mark.usefixtures("lemon")
def test_lemon_agrees_with_enumeration():
    for case in FLOWS:
        check_tiny(case, range(30, 38), "lemon")


@pytest.mark.parametrize("case", FLOWS + HARD, ids=str)
def test_agrees_with_a_dense_program(case):
    is_slow = case[0] == "subset" and case[2] > 1
    for seed in range(100, 106):
        instance = random_instance(seed, *case, most_treated=10 if is_slow else 24 // case[2])
        check(instance, by_dense_program(instance))


@pytest.mark.parametrize(
    "case", [("near-fine", 1, 2), ("subset", 1, 1), ("near-fine", 3, 1)], ids=str
)
def test_the_pairs_do_not_depend_on_the_threads(case):
    solved = 0
    for seed in range(6):
        instance = random_instance(seed, *case, most_treated=120)
        instance.options.pop("exact", None)
        instance.options.pop("caliper", None)
        one, three = (instance.solve(threads=threads) for threads in (1, 3))
        solved += np.array_equal(one.pairs, three.pairs)
    assert solved == 6
