"""The kernel on graphs large enough to pivot, against SciPy's assignment solver."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import maximum_bipartite_matching

import fastbalance as fb
from fastbalance import _core
from fastbalance.runtime.run import Run

pytestmark = pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")


def cheapest(costs, count):
    """Dummy rows and columns take up the units that stay unmatched."""
    n_rows, n_columns = costs.shape
    padded = np.zeros((n_rows + n_columns - count,) * 2)
    padded[:n_rows, :n_columns] = costs
    padded[n_rows:, n_columns:] = np.inf
    rows, columns = linear_sum_assignment(padded)
    real = (rows < n_rows) & (columns < n_columns)
    return rows[real], columns[real]


def z_at(d, admissible, count, target, curvature):
    """Z of the matching nearest to, or furthest from, the target, and its mean square from it."""
    chosen = d[cheapest(np.where(admissible, curvature * (d - target) ** 2, np.inf), count)]
    return math.sqrt(count) * chosen.mean() / chosen.std(), np.mean((chosen - target) ** 2)


@pytest.mark.parametrize("density", [0.15, 1])
@pytest.mark.parametrize("decimals", [1, 12])
def test_no_corner_beats_the_extremes(density, decimals):
    rng = np.random.default_rng(decimals)
    treated, controls = (rng.normal(shift, size=120).round(decimals) for shift in (1.5, 0))
    admissible = rng.random((120, 120)) < density
    data = {"t": np.repeat([1, 0], 120), "y": np.append(treated, controls)}
    d = treated[:, None] - controls
    arguments = {"admissible": admissible, "backend": "native", "time_limit": 30}
    curve = fb.robust_z_curve(data, "t", "y", n_pairs=[112, 119, 120], **arguments)
    for test in curve.tests:
        count = test.n_pairs
        for extreme, curvature in ((test.max, 1), (test.min, -1)):
            own = data["y"][extreme.pairs] @ [1, -1]
            target = own @ own / own.sum()
            for factor in (0.8, 0.97, 1.03, 1.2, 1):
                z, reach = z_at(d, admissible, count, factor * target, curvature)
                assert test.min.bound * (1 - 1e-9) <= z <= test.max.bound * (1 + 1e-9)
            # From its own target, an extreme is the nearest matching, or nearly the furthest.
            tolerance = 1e-5 if curvature > 0 else 1e-2
            assert np.mean((own - target) ** 2) == pytest.approx(reach, rel=tolerance)


def test_largest_matching_agrees_with_scipy():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        shape = rng.integers(1, 150, 2).tolist()
        allowed = rng.random(shape) < rng.uniform(0, 4) / max(shape)
        ends = [side.astype(np.int32) for side in allowed.nonzero()]
        pairs = _core.largest_matching(*shape, *ends, Run().monitor())
        expected = (maximum_bipartite_matching(sparse.csr_array(allowed)) >= 0).sum()
        assert len(pairs) == len(set(ends[0][pairs])) == len(set(ends[1][pairs])) == expected


def indices(*values):
    return np.array(values, np.int32)


GRAPH = {
    "n_treated": 2,
    "n_controls": 2,
    "treated": indices(0, 1),
    "controls": indices(0, 1),
    "differences": np.array([1.0, 2.0]),
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n_treated": -1}, "negative"),
        ({"n_controls": 2**31 - 1}, "too large"),
        ({"treated": indices(0, 2)}, "out of range"),
        ({"controls": indices(-1, 1)}, "out of range"),
        ({"controls": indices(0)}, "length"),
        ({"differences": np.ones((1, 2))}, "dimensions"),
        ({"differences": np.array([2.0, 1.0])}, "sorted"),
        ({"differences": np.array([1.0, np.nan])}, "sorted"),
        ({"differences": np.array([1.0, 1e300])}, "in size"),
    ],
)
def test_bad_graphs_are_refused(change, message):
    graph = GRAPH | change | {"monitor": Run().monitor()}
    with pytest.raises(ValueError, match=message):
        _core.find_extremes(**graph, counts=indices(2))
    with pytest.raises(ValueError, match=message):
        _core.branch_toward_zero(**graph, sign=-1, start=indices(0, 1), most_work=math.inf)


@pytest.mark.parametrize("counts", [(0,), (2, 2), (2, 1), (3,), (2**31 - 1,)])
def test_bad_counts_are_refused(counts):
    with pytest.raises(ValueError, match="rise|that many"):
        _core.find_extremes(**GRAPH, counts=indices(*counts), monitor=Run().monitor())


@pytest.mark.parametrize(("sign", "start"), [(0, (0, 1)), (1, (0, 1)), (-1, ()), (-1, (0, 2))])
def test_bad_starts_are_refused(sign, start):
    with pytest.raises(ValueError, match="sign|start"):
        _core.branch_toward_zero(
            **GRAPH, sign=sign, start=indices(*start), most_work=1, monitor=Run().monitor()
        )
