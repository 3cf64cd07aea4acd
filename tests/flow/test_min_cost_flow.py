import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from flow.networks import assert_certified, assignment, by_highs, large_network, random_network
from scipy.optimize import linear_sum_assignment

import fastbalance as fb
from fastbalance.base import limits
from fastbalance.flow import api as flow
from fastbalance.solvers.flow.network import NetworkSolution

TRIANGLE = {
    "tails": [0, 0, 1],
    "heads": [1, 2, 2],
    "costs": [1, 5, 1],
    "capacities": [3, 9, 9],
    "supplies": [4, 0, -4],
}


def test_every_backend_agrees_with_highs(backend, capfd):
    for seed in range(1000, 1080):
        network = random_network(seed)
        expected = by_highs(network)
        if isinstance(expected, str):
            error = fb.InfeasibleError if expected == "infeasible" else fb.InputError
            with pytest.raises(error, match=r"need [1-9]\d* more capacity|unbounded"):
                fb.min_cost_flow(**network, backend=backend)
        else:
            result = fb.min_cost_flow(**network, backend=backend)
            assert result.bound <= result.objective == pytest.approx(expected, abs=1e-9)
            assert_certified(network, result)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("scale", "prohibitive"), [(1e-9, 1e-8), (1e12, 1e13), (1, 1e15)])
def test_scales_on_every_backend(backend, scale, prohibitive):
    costs = np.random.default_rng(3).random((20, 20)) * scale
    costs[::2, ::3] = prohibitive
    result = fb.min_cost_flow(**assignment(costs), backend=backend)
    assert math.isclose(result.objective, costs[linear_sum_assignment(costs)].sum(), rel_tol=1e-9)


def test_lemon_carries_its_rounding_into_the_gap(lemon):
    path = {"tails": [0, 1, 2], "heads": [1, 2, 3], "capacities": 1, "supplies": [1, 0, 0, -1]}
    costs = [1e15, 0.1, -1e15]
    with pytest.warns(fb.NotProvedWarning):
        result = fb.min_cost_flow(**path, costs=costs, backend="lemon")
    assert result.status == "feasible"
    assert 0.08 < result.bound < result.objective == 0.1
    assert fb.min_cost_flow(**path, costs=costs).gap == 0


def test_result_is_frozen_and_picklable():
    result = pickle.loads(pickle.dumps(fb.min_cost_flow(**TRIANGLE)))
    assert result.flow.tolist() == [3, 1, 3]
    assert not result.flow.flags.writeable
    assert "Cost       11" in str(result)


def test_no_arcs(backend):
    assert fb.min_cost_flow([], [], [], [], [0, 0], backend=backend).objective == 0
    assert fb.min_cost_flow([], [], [], [], [], backend=backend).objective == 0
    with pytest.raises(fb.InfeasibleError, match="2 units must leave the node 0"):
        fb.min_cost_flow([], [], [], [], [2, -2], backend=backend)


def test_huge_integers_do_not_overflow(backend):
    huge = {"costs": [2**60, 2**62, 2**60], "capacities": [3, 2**63 - 1, 2**63 - 1]}
    assert fb.min_cost_flow(**TRIANGLE | huge, backend=backend).objective == 10 * 2**60


def test_a_total_beyond_64_bits(backend):
    path = {"tails": [0, 1], "heads": [1, 2], "capacities": 2**40, "supplies": [2**40, 0, -(2**40)]}
    assert fb.min_cost_flow(**path, costs=2**50, backend=backend).objective == 2**91
    assert fb.min_cost_flow(**path, costs=-(2**63), backend=backend).objective == -(2**104)


def test_strided_arrays_are_read_and_left_unchanged():
    network = {name: np.repeat(values[::-1], 2)[::-2] for name, values in TRIANGLE.items()}
    assert fb.min_cost_flow(**network, lower=1).objective == 11
    assert {name: values.tolist() for name, values in network.items()} == TRIANGLE


def test_narrow_and_unsigned_types():
    network = {name: np.array(values, np.int8) for name, values in TRIANGLE.items()}
    network |= {name: network[name].astype(np.uint64) for name in ("tails", "costs", "capacities")}
    assert fb.min_cost_flow(**network).objective == 11


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"heads": [1, 2, 3]}, fb.InputError, r"heads\[2\] is 3"),
        ({"costs": [1, np.nan, 1]}, fb.InputError, r"costs\[1\] is nan"),
        ({"costs": [1, np.inf, 1]}, fb.InputError, "capacity 0"),
        ({"costs": [1, 2**62 + 1, 1]}, fb.InputError, "as floats"),
        ({"costs": [1, 1e300, 1]}, fb.InputError, "at most 1e"),
        ({"costs": [[1, 5, 1]]}, fb.InputError, "1-D"),
        ({"costs": np.ma.array([1, 5, 1], mask=[0, 1, 0])}, fb.InputError, "masked"),
        ({"tails": [0, 0.5, 1]}, fb.InputError, r"tails\[1\] is 0.5"),
        ({"tails": [0, -1, 1]}, fb.InputError, r"tails\[1\] is -1"),
        ({"supplies": [np.inf, 0, -4]}, fb.InputError, "size must be below"),
        ({"capacities": [-np.inf, 9, 9]}, fb.InputError, "size must be below"),
        ({"costs": [1, 2]}, fb.InputError, "one value an arc"),
        ({"costs": ["a", "b", "c"]}, fb.InputError, "array of numbers"),
        ({"capacities": [1.5, 9, 9]}, fb.InputError, "whole numbers"),
        ({"capacities": [-1, 9, 9]}, fb.InputError, "negative"),
        ({"lower": [4, 0, 0]}, fb.InputError, "arc 0 has the lower bound 4"),
        ({"supplies": [2**61, 2**61, -(2**61)]}, fb.InputError, "add up"),
        ({"supplies": [4, 0, -3]}, fb.InfeasibleError, "total 4 and the demands 3"),
        ({"supplies": [13, 0, -13]}, fb.InfeasibleError, "13 units must leave the node 0.* 12"),
        ({"backend": "lemmon"}, fb.InputError, "Did you mean 'lemon'"),
    ],
)
def test_errors(change, error, message):
    with pytest.raises(error, match=message):
        fb.min_cost_flow(**TRIANGLE | change)


@pytest.mark.parametrize(
    ("amounts", "message"), [([3, 0, 3], "breaks its constraints"), ([0, 4, 0], "do not prove")]
)
def test_a_wrong_answer_is_never_returned(monkeypatch, amounts, message):
    wrong = NetworkSolution("optimal", np.array(amounts), np.zeros(3, np.int64))
    monkeypatch.setitem(flow._ENGINES, "auto", (lambda *_: (wrong, 20.0), "a faulty engine"))
    with pytest.raises(RuntimeError, match=message):
        fb.min_cost_flow(**TRIANGLE)


def test_time_limit_with_no_answer(backend):
    with pytest.raises(fb.TimeLimitError):
        fb.min_cost_flow(**large_network(20_000), backend=backend, time_limit=0.05)


def test_time_limit_keeps_a_feasible_flow_and_a_true_bound():
    circulation = large_network(300) | {"supplies": np.zeros(300)}
    with pytest.warns(fb.NotProvedWarning):
        stopped = fb.min_cost_flow(**circulation, time_limit=0)
    assert -math.inf < stopped.bound <= fb.min_cost_flow(**circulation).objective < 0


def test_lemon_refuses_a_huge_network(monkeypatch):
    monkeypatch.setattr(limits, "MOST_LEMON_ARCS", 2)
    with pytest.raises(fb.InputError, match="limit is 2"):
        fb.min_cost_flow(**TRIANGLE, backend="lemon")


def test_lemon_absent_gives_the_install_command():
    code = (
        "import sys; sys.modules['cppyy'] = None; import fastbalance as fb;"
        "fb.min_cost_flow([0], [1], [1], [1], [1, -1], backend='lemon')"
    )
    message = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "[lemon]" in message
    assert "liblemon-dev" in message


def test_the_one_stage_is_the_cost():
    (stage,) = fb.min_cost_flow([0, 0, 1], [1, 2, 2], [1, 5, 1], [3, 9, 9], [4, 0, -4]).stages
    assert (stage.name, stage.value, stage.bound, stage.proved) == ("cost", 11, 11, True)
