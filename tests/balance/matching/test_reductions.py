"""The hardness reductions of Hochbaum, Levin and Rao, as instances with known answers."""

import itertools

import numpy as np
import pytest

import fastbalance as fb


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("backend", ["auto", "scip"])
def test_three_columns_decide_three_dimensional_matching(seed, backend):
    size, random = 4, np.random.default_rng(seed)
    triples = np.column_stack([random.permutation(np.arange(10) % size) for _ in range(3)])
    covers = [
        chosen
        for chosen in itertools.combinations(range(len(triples)), size)
        if all(len(set(column)) == size for column in triples[list(chosen)].T)
    ]
    levels = np.vstack([np.tile(np.arange(size), (3, 1)).T, triples])
    data = {"z": np.arange(len(levels)) < size, **dict(zip("abc", levels.T, strict=True))}
    options = {"balance": list("abc"), "distance": np.ones((size, 10)), "backend": backend}
    assert (fb.match(data, "z", mode="near-fine", **options).imbalance == 0) == bool(covers)
    if covers:
        assert tuple(fb.match(data, "z", **options).controls - size) in covers
    else:
        with pytest.raises(fb.InfeasibleError):
            fb.match(data, "z", **options)


@pytest.mark.parametrize(
    ("sets", "has_cover"),
    [
        ([(0, 1, 2), (2, 3, 4), (3, 4, 5), (1, 5, 6), (6, 7, 8), (0, 4, 8)], True),
        ([(0, 1, 2), (2, 3, 4), (4, 5, 6), (6, 7, 8), (8, 0, 3), (1, 5, 7), (1, 3, 5)], False),
    ],
)
@pytest.mark.parametrize("backend", ["auto", "scip"])
def test_a_subset_at_ratio_three_decides_exact_cover(sets, has_cover, backend):
    costs = np.ones((len(sets), 9))
    np.put_along_axis(costs, np.array(sets), 0, axis=1)
    data = {"z": np.arange(len(sets) + 9) < len(sets)}
    result = fb.match(data, "z", distance=costs, ratio=3, mode="subset", backend=backend)
    assert (result.status, len(result.treated)) == ("optimal", 3)
    assert (result.objective == 0) == has_cover
