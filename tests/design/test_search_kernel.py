"""The kernel refuses arrays that would take it out of bounds."""

import math

import numpy as np
import pytest
from design.panels import factor_panel

from fastbalance import _core
from fastbalance.design.search.factors import factor_form
from fastbalance.design.search.objective import scaled_outcomes

FACTORS, PRECISION, CEILING = factor_form(scaled_outcomes(factor_panel(6, 4), 1.0))
GOOD = {
    "factors": FACTORS,
    "precision": PRECISION,
    "estimator": 2,
    "sizes": np.array([2], np.int32),
    "standing": np.zeros(6, np.int8),
    "loads": np.ones((1, 6)),
    "limits": np.array([3.0]),
    "conflicts": np.array([[0, 1]], np.int32),
    "rows": None,
    "found": [],
    "nodes": None,
    "top": 1,
    "max_gap": 0.0,
}


def monitor():
    return _core.Monitor(math.inf, 2, lambda fraction, gap: False)


def search(factors, precision, estimator, rows, found, nodes, top, max_gap, **limits):
    panel = _core.DesignPanel(factors, precision, CEILING, estimator, True)
    rules = _core.DesignRules(**limits)
    rows = _core.design_cost_rows(panel, rules, True, monitor()) if rows is None else rows
    return _core.search_designs(
        panel, rules, rows, found, nodes, top, 0, True, math.inf, max_gap, monitor()
    )


def node(standing, size=2):
    return np.array([standing], np.int8), np.array([size], np.int32), np.zeros(1)


@pytest.mark.parametrize(
    "change",
    [
        {"factors": FACTORS[:5]},
        {"factors": FACTORS * np.nan},
        {"precision": PRECISION[:, :5].copy()},
        {"estimator": 3},
        {"sizes": np.array([6], np.int32)},
        {"sizes": np.array([], np.int32)},
        {"standing": np.zeros(7, np.int8), "loads": np.ones((1, 7))},
        {"standing": np.full(6, 2, np.int8)},
        {"loads": np.ones((2, 6))},
        {"conflicts": np.array([[0, 6]], np.int32)},
        {"rows": np.zeros(5)},
        {"found": [(1.0, [2, 9])]},
        {"found": [(1.0, [0, 1])]},
        {"nodes": node([0] * 5)},
        {"nodes": node([0] * 6, size=3)},
        {"top": 0},
        {"max_gap": math.nan},
    ],
)
def test_bad_arrays_are_refused(change):
    assert len(search(**GOOD)[0]) == 1
    with pytest.raises(ValueError):  # noqa: PT011
        search(**GOOD | change)


@pytest.mark.parametrize("standing", [[1] * 6, [-1] * 6, [0, 0, -1, -1, -1, -1]])
def test_a_node_that_holds_no_set_is_closed(standing):
    found, _, sizes, _ = search(**GOOD | {"nodes": node(standing)})
    assert (found, len(sizes)) == ([], 0)
