import numpy as np
import pandas as pd
import pytest
from balance.selection.reference import (
    best_by_enumeration,
    check_selection,
    imbalances,
    random_table,
    rows_of,
)

import fastbalance as fb
from fastbalance.solvers.mip import interior_point, local_search

MODES = ["subset", "fine", "near-fine", "refined"]


def compare_with_enumeration(mode, backend, shapes, repeats):
    rng = np.random.default_rng(0)
    feasible = set()
    for width, ratio in shapes * repeats:
        n_treated = rng.integers(1, 7 if mode == "subset" else 6 // ratio + 1)
        table = random_table(rng, n_treated, rng.integers(4, 11), rng.integers(1, 4, width))
        columns = list(table.columns[1:])
        expected = best_by_enumeration(table, columns, ratio, mode)
        feasible.add(expected is not None)
        options = {"ratio": ratio, "mode": mode, "backend": backend}
        if expected is None:
            with pytest.raises(fb.InfeasibleError):
                fb.select(table, "treat", columns, **options)
            continue
        result = fb.select(table, "treat", columns, **options)
        check_selection(result, table, columns, ratio, mode)
        assert (result.status, result.bound, result.gap) == ("optimal", result.objective, 0)
        if mode == "refined":
            rows = rows_of(table, columns)
            assert imbalances(rows, result.treated, result.controls, ratio, True) == expected
        else:
            assert result.objective == expected
    assert feasible == {True, False}


def flow_shapes(mode):
    shapes = [(1, 1), (1, 2), (1, 3), (2, 1)]
    return shapes + [(2, 2), (2, 3)] * (mode != "subset") + [(4, 1), (3, 2)] * (mode == "refined")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("backend", "repeats"), [("auto", 12), ("scip", 4)])
def test_every_case_agrees_with_enumeration(mode, backend, repeats):
    shapes = [(width, ratio) for width in (1, 2, 3, 5) for ratio in (1, 2, 3)]
    compare_with_enumeration(mode, backend, shapes, repeats)


@pytest.mark.parametrize("mode", MODES)
def test_native_agrees_with_enumeration(mode):
    compare_with_enumeration(mode, "native", flow_shapes(mode), 12)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.usefixtures("lemon")
def test_lemon_agrees_with_enumeration(mode):
    compare_with_enumeration(mode, "lemon", flow_shapes(mode), 12)


@pytest.mark.parametrize(
    ("mode", "levels", "ratio", "sizes"),
    [
        ("subset", [40, 30], 1, (300, 400)),
        ("subset", [12, 10], 2, (200, 330)),
        ("subset", [12, 10], 3, (100, 280)),
        ("subset", [12, 10, 8], 1, (400, 450)),
        ("subset", [6, 5, 4, 3], 2, (150, 300)),
        ("near-fine", [40, 30], 2, (150, 330)),
        ("near-fine", [14, 12, 10, 8], 1, (500, 540)),
    ],
)
def test_larger_problems_agree_with_the_plain_program(mode, levels, ratio, sizes):
    for seed in range(3):
        table = random_table(np.random.default_rng(seed), *sizes, levels)
        columns = list(table.columns[1:])
        ours, plain = (
            fb.select(table, "treat", columns, ratio=ratio, mode=mode, backend=backend)
            for backend in ("auto", "scip")
        )
        check_selection(ours, table, columns, ratio, mode)
        assert (ours.status, ours.objective) == ("optimal", plain.objective)


@pytest.mark.parametrize("without", ["local search", "interior", "both"])
@pytest.mark.parametrize(("mode", "ratio"), [("subset", 2), ("near-fine", 1)])
def test_scip_and_highs_finish_what_the_native_steps_leave(monkeypatch, without, mode, ratio):
    table = random_table(np.random.default_rng(0), 30, 50, [5, 4, 4])
    options = {"balance": ["x0", "x1", "x2"], "ratio": ratio, "mode": mode}
    plain = fb.select(table, "treat", **options, backend="scip")
    if without != "interior":
        monkeypatch.setattr(local_search, "round_to_cost", lambda *_, **__: None)
    if without != "local search":
        monkeypatch.setattr(interior_point, "_MOST_ROWS", 0)
    ours = fb.select(table, "treat", **options)
    assert (ours.status, ours.objective) == ("optimal", plain.objective)
    assert ("HiGHS" in ours.method) == (without != "local search")


def select_rows(treated, controls, ratio):
    table = pd.DataFrame([*treated, *controls]).astype(str).add_prefix("x")
    columns = list(table.columns)
    table["treat"] = np.repeat([1, 0], [len(treated), len(controls)])
    return fb.select(table, "treat", columns, ratio=ratio)


@pytest.mark.parametrize("ratio", [1, 2, 3])
@pytest.mark.parametrize(("last", "solvable"), [((3, 1, 2), True), ((3, 1, 1), False)])
def test_the_reduction_from_three_dimensional_matching(ratio, last, solvable):
    triples = [(1, 2, 3), (2, 3, 1), (1, 1, 2), (2, 2, 2), (3, 3, 3), last]
    spare = [("a", "a", "a"), ("b", "b", "b")] * 3
    padding = [row for i in (1, 2, 3) for row in ((i, "b", "a"), ("b", "a", i), ("a", i, "b"))]
    treated = [(i, i, i) for i in (1, 2, 3)] + spare
    result = select_rows(treated, triples + padding * (ratio - 1) + spare, ratio)
    assert (result.objective == 9) == solvable


@pytest.mark.parametrize("ratio", [3, 4])
@pytest.mark.parametrize(("last", "solvable"), [("def", True), ("cef", False)])
def test_the_reduction_from_exact_three_cover(ratio, last, solvable):
    triples = ["abc", "ade", "bdf", last]
    treated = [(triple, "X") for triple in triples] + [(e, e) for e in "abcdef"]
    controls = [(triple, e) for triple in triples for e in triple + "X" * (ratio - 3)]
    controls += [(e, other) for e in "abcdef" for other in "X" + e * (ratio - 1)]
    assert (select_rows(treated, controls, ratio).objective >= 8) == solvable
