"""The dynamic program on one score, against a dense integer program."""

import numpy as np
import pytest
from scipy import optimize, sparse

import fastbalance as fb
from fastbalance.balance.matching.line.native import SortedSides, match_in_bands
from fastbalance.runtime.run import Run


def most_then_least(costs, ratio):
    """The treated kept and the total distance, by HiGHS on every allowed pair."""
    rows, controls = np.nonzero(np.isfinite(costs))
    (n_rows, n_controls), pairs = costs.shape, np.arange(len(rows))
    of_row = sparse.csr_array((np.ones(len(rows)), (rows, pairs)), (n_rows, len(rows)))
    of_control = sparse.csr_array((np.ones(len(rows)), (controls, pairs)), (n_controls, len(rows)))
    matrix = sparse.block_array([[of_row, -ratio * sparse.eye_array(n_rows)], [of_control, None]])
    reward = 1 + ratio * n_rows * costs[rows, controls].max(initial=0)
    point = optimize.milp(
        np.append(costs[rows, controls], np.full(n_rows, -reward)),
        constraints=(matrix, 0, np.repeat([0, 1], costs.shape)),
        integrality=1,
        bounds=(0, 1),
        options={"mip_rel_gap": 0},
    ).x.round()
    return point[len(rows) :].sum(), point[: len(rows)] @ costs[rows, controls]


def study(seed, n_treated=8, n_controls=18):
    random, n = np.random.default_rng(seed), n_treated + n_controls
    z = np.arange(n) < n_treated
    x = random.integers([12, 200][seed % 2], size=n) + 3.0 * z
    return {"z": z, "x": x, "site": random.integers(1 + seed % 3 // 2, size=n)}


def costs_within(data, width, squared=False):
    z, x, site = data["z"], data["x"], data["site"]
    gaps = np.abs(x[z, None] - x[~z])
    return np.where((gaps <= width) & (site[z, None] == site[~z]), gaps ** (1 + squared), np.inf)


@pytest.mark.parametrize("ratio", [1, 2, 3])
@pytest.mark.parametrize("squared", [False, True])
@pytest.mark.parametrize("share", [0.15, 2])
def test_agrees_with_a_dense_program(ratio, squared, share):
    for seed in range(12):
        data = study(seed)
        width = share * data["x"].max()
        options = {"caliper": {"x": width}, "exact": "site", "ratio": ratio, "squared": squared}
        found = fb.match(data, "z", ["x"], distance="euclidean", mode="subset", **options)
        assert found.status == "optimal"
        assert "along the sorted scores" in found.method
        expected = most_then_least(costs_within(data, width, squared), ratio)
        assert (len(found.treated), found.objective) == expected


@pytest.mark.parametrize("seed", range(8))
def test_a_sweep_counts_the_sets_for_any_distance(seed):
    data = study(seed)
    width = 0.15 * data["x"].max()
    costs = np.random.default_rng(seed).integers(50, size=(8, 18)).astype(float)
    options = {"caliper": {"x": width}, "exact": "site", "ratio": 2}
    found = fb.match(data, "z", distance=costs, mode="subset", **options)
    expected = most_then_least(np.where(np.isinf(costs_within(data, width)), np.inf, costs), 2)
    assert (found.status, len(found.treated), found.objective) == ("optimal", *expected)


def test_bands_wider_than_a_word_agree_with_an_assignment():
    data = study(1, 150, 400)
    data["x"] = data["x"] + 120 * data["z"] + np.random.default_rng(0).random(550)
    costs = costs_within(data, np.inf, squared=True).repeat(2, axis=0)
    found = fb.match(data, "z", ["x"], distance="euclidean", squared=True, ratio=2)
    assert "dynamic program" in found.method
    assert found.objective == pytest.approx(costs[optimize.linear_sum_assignment(costs)].sum())


def test_a_caliper_that_does_not_follow_the_score_is_kept():
    data = study(1) | {"site": np.zeros(26)}
    data["other"] = np.random.default_rng(0).permutation(26)
    apart = np.abs(data["other"][:8, None] - data["other"][8:]) > 5
    options = {"caliper": {"other": 5}, "mode": "subset", "ratio": 2}
    found = fb.match(data, "z", ["x"], distance="euclidean", **options)
    expected = most_then_least(np.where(apart, np.inf, costs_within(data, np.inf)), 2)
    assert (len(found.treated), found.objective) == expected


def sides(**changes):
    bounds = {"starts": [0, 0], "ends": [3, 3], "places": [1, 2]} | changes
    arrays = {name: np.array(values) for name, values in bounds.items()}
    return SortedSides(np.array([0.1, 1.9]), np.array([0.0, 1.0, 2.0]), **arrays)


def test_it_declines_what_would_not_fit_in_memory():
    assert match_in_bands(sides(), 1, False, 1000, Run()).tolist() == [[0], [2]]
    assert match_in_bands(sides(), 1, False, 10, Run()) is None


@pytest.mark.parametrize(
    "fault",
    [{"ends": [3, 4]}, {"starts": [1, 0]}, {"places": [1]}, {"starts": [2, 2], "ends": [1, 3]}],
)
def test_malformed_windows_are_refused(fault):
    with pytest.raises(ValueError, match="window"):
        match_in_bands(sides(**fault), 1, False, 1000, Run())
