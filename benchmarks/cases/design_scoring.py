"""`score_sets`, against the same closed forms in NumPy."""

from functools import partial

import numpy as np

import fastbalance as fb
from benchmarks.case import Case, Outcome
from benchmarks.panels import ESTIMATORS, penalty_of, random_sets, yearly_unemployment
from fastbalance.base.arrays import Floats


def many_sets(quick: bool) -> tuple[Floats, np.ndarray]:
    count = 20_000 if quick else 1_000_000
    return yearly_unemployment(), random_sets(np.random.default_rng(0), count, 50, 5)


def scored(estimator: str, data: tuple[Floats, np.ndarray]) -> Outcome:
    return Outcome(float(fb.score_sets(*data, estimator=estimator).mean()))


def batched_numpy(estimator: str, data: tuple[Floats, np.ndarray]) -> Outcome:
    outcomes, sets = data
    penalty, size = penalty_of(outcomes), sets.shape[1]
    gram = outcomes @ outcomes.T / outcomes.shape[1] + penalty * np.eye(len(outcomes))
    inverse = np.linalg.inv(gram)
    precision = inverse - np.outer(inverse.sum(axis=1), inverse.sum(axis=1)) / inverse.sum()
    total = 0.0
    # Batches that fit the cache are quicker than one large one.
    for batch in np.array_split(sets, len(sets) // 4000):
        blocks = precision[batch[:, :, None], batch[:, None, :]]
        if estimator == "two-way":
            total += (1 / blocks.sum(axis=(1, 2))).sum()
        elif estimator == "one-way":
            total += np.linalg.solve(blocks, np.ones(size)).sum() / size**2
        else:
            total += (np.einsum("sii->s", np.linalg.inv(blocks)) / size - penalty).sum()
    return Outcome(float(total) / len(sets))


CASES = [
    Case(
        name=f"design-score-sets-{estimator}",
        work=f"`score_sets`, {estimator}, a million sets of 5",
        target="10 times batched NumPy",
        make=many_sets,
        ours=partial(scored, estimator),
        peers={"NumPy": partial(batched_numpy, estimator)},
    )
    for estimator in ESTIMATORS
]
