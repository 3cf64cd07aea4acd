"""Costs that span more than a solver's tolerance, against enumeration."""

import numpy as np
import pytest
from balance.matching.oracle import Instance, by_enumeration
from scipy import sparse
from scipy.spatial.distance import cdist

import fastbalance as fb

FLOWS = [("fine", 0), ("near-fine", 1), ("penalised", 1), ("subset", 1), ("refined", 2)]
HARD = [("fine", 2), ("near-fine", 2), ("penalised", 2), ("subset", 2)]


def _mostly(random, costs, share, huge):
    return np.where(random.random(costs.shape) < share, huge, costs)


MATRICES = {
    "forbidden": lambda r, c: _mostly(r, c, 0.3, r.choice([1e9, 1e16, 1e30, 1e100])),
    "paid": lambda r, c: _mostly(r, c, 0.75, c + r.choice([1e6, 1e9, 1e16])),
    "tiers": lambda r, c: _mostly(r, c, 0.6, r.choice([1e5, 1e10, 1e20, 1e40], c.shape)),
    "one entry": lambda r, c: np.where(c == c.max(), 1e18, c),
    "every size": lambda r, c: 10.0 ** r.uniform(-20, 20, c.shape),
    "tiny": lambda r, c: _mostly(r, c * 1e-18, 0.4, 1 + c),
    "zeros": lambda r, c: _mostly(r, np.floor(3 * c), 0.4, 1e17),
}
KINDS = [*MATRICES, "outlier"]


def wide_instance(seed, kind, mode, n_columns, shape=(3, 6), ratio=1, n_levels=2):
    random = np.random.default_rng(seed)
    z = np.arange(sum(shape)) < shape[0]
    data = {f"b{k}": random.integers(n_levels, size=len(z)) for k in range(n_columns)}
    options = {"mode": mode, "ratio": ratio, "balance": list(data)}
    if mode == "penalised":
        options |= {"mode": "fine", "imbalance_penalty": random.choice([0.3, 1e7, 1e12, 1e25])}
    if kind == "outlier":
        points = random.normal(size=(len(z), 2))
        points[random.choice(len(z), 2), 0] = random.choice([1e8, -1e12, 1e17])
        data |= {"x": points[:, 0], "y": points[:, 1]}
        options |= {"covariates": ["x", "y"], "distance": "euclidean", "squared": seed % 3 == 0}
        costs = cdist(points[z], points[~z]) ** (1 + options["squared"])
    else:
        costs = MATRICES[kind](random, random.random(shape))
        if seed % 2:
            costs = _mostly(random, costs, 0.1, np.inf)
        allowed = np.nonzero(costs < np.inf)
        listed = sparse.coo_array((costs[allowed], allowed), shape=shape)
        options["distance"] = listed if seed % 3 == 0 else costs.copy()
    return Instance(data | {"z": z}, options, costs, np.flatnonzero(z), np.flatnonzero(~z))


def check(instance, backend):
    expected = by_enumeration(instance)
    if expected is None:
        with pytest.raises(fb.InfeasibleError):
            instance.solve(backend=backend)
        return
    result = instance.solve(backend=backend)
    assert result.status == "optimal"
    assert instance.score_of(result) == pytest.approx(expected, rel=1e-6, abs=0)
    assert result.bound <= expected[-1] * (1 + 1e-11)


@pytest.mark.parametrize("backend", ["auto", "scip", "lemon"])
@pytest.mark.parametrize("kind", KINDS)
def test_agrees_with_enumeration(kind, backend, request):
    if backend == "lemon":
        request.getfixturevalue("lemon")
    cases = {"auto": FLOWS + HARD, "lemon": FLOWS, "scip": FLOWS[:1] + HARD[1:]}[backend]
    for seed, case in enumerate(cases):
        check(wide_instance(seed, kind, *case), backend)


def two_columns(seed, n_treated):
    """A study with ordinary costs, and the options that balance it."""
    random = np.random.default_rng(seed)
    z = np.arange(3 * n_treated) < n_treated
    points = random.normal(size=(len(z), 2))
    data = {"z": z, "x": points[:, 0], "y": points[:, 1]}
    data |= {name: random.integers(3, size=len(z)) for name in "ab"}
    return data, cdist(points[z], points[~z]), {"balance": ["a", "b"], "mode": "near-fine"}


@pytest.mark.parametrize("backend", ["auto", "scip"])
def test_a_cost_that_must_be_paid_does_not_hide_the_rest(backend):
    for seed in range(2):
        data, costs, options = two_columns(seed, 12)
        costs[0] = 0
        expected = fb.match(data, "z", distance=costs, **options).objective
        costs[0] = 1e16
        result = fb.match(data, "z", distance=costs, backend=backend, **options)
        assert result.distances[1:].sum() == pytest.approx(expected, rel=1e-6)


def test_a_first_stage_within_max_gap_does_not_leave_the_distance_open():
    random, data = np.random.default_rng(7), {"z": np.arange(60) < 25}
    data |= {name: random.integers(5, size=60) for name in "abc"}
    costs = random.random((25, 35))
    is_dear = random.random(costs.shape) < 0.85
    costs = np.where(is_dear, random.choice([1e9, 1e16], costs.shape), costs)
    options = {"balance": list("abc"), "mode": "subset", "max_gap": 0.3, "time_limit": np.inf}
    result = fb.match(data, "z", distance=costs, **options)
    assert not result.stages[0].proved
    assert all(stage.gap <= 0.3 for stage in result.stages)


def test_a_treated_outlier_does_not_hide_the_rest():
    for seed in range(2):
        data, costs, options = two_columns(seed, 20)
        data["x"][0] = 1e20
        result = fb.match(data, "z", ["x", "y"], distance="euclidean", **options)
        costs[0] = 0
        least = fb.match(data, "z", distance=costs, **options).objective
        # It may still take the control at the near end, which another would have liked.
        assert least <= result.distances[1:].sum() * (1 + 1e-6) < least + costs.max()
        assert result.status == "optimal"


@pytest.mark.parametrize("backend", ["auto", "scip"])
def test_a_huge_penalty_gives_the_near_fine_match(backend):
    for seed in range(2):
        data, costs, options = two_columns(seed, 12)
        data["a"][:3] = 9  # a level that no control has
        options |= {"distance": costs, "backend": backend}
        expected = fb.match(data, "z", **options)
        result = fb.match(data, "z", imbalance_penalty=1e18, **options)
        assert (result.status, result.imbalance) == ("optimal", expected.imbalance)
        assert result.distances.sum() == pytest.approx(expected.objective, rel=1e-6)


def test_on_scip_a_huge_cost_gives_the_match_that_inf_does():
    for seed in range(14):
        random, data = np.random.default_rng(seed), {"z": np.arange(17) < 5}
        costs, is_forbidden = random.random((5, 12)), random.random((5, 12)) < 0.3
        least = fb.match(data, "z", distance=np.where(is_forbidden, np.inf, costs)).objective
        result = fb.match(data, "z", distance=np.where(is_forbidden, 1e16, costs), backend="scip")
        assert (result.objective, result.bound) == pytest.approx((least, least), rel=1e-6)
