"""The closed forms for a block of sets, in Numba."""

from collections.abc import Sized

import numpy as np

from fastbalance.base.arrays import Floats, Ints
from fastbalance.runtime.jit import compiled

# Sets are factorised side by side, so that each step is a vector instruction.
_LANES = 64
_MOST_ENTRIES = 2**20
_MOST_UNROLLED = 6


def score_block(
    precision: Floats, sets: Ints, estimator: str, penalty: float, scores: Floats
) -> None:
    """Fills `scores`, from M in units of the penalty. A set that is not valid gets NaN."""
    size = sets.shape[1]
    # Numba knows a tuple's length as it compiles, and so unrolls the loops over a set.
    members = (0,) * size if size <= _MOST_UNROLLED else np.empty(size)
    _two_way(precision, sets.reshape(-1), members, penalty, scores)
    if estimator != "two-way" and not np.isnan(scores).any():
        _by_inverses(precision, sets, estimator == "one-way", penalty, scores)


@compiled(checked=False)
def _two_way(
    precision: Floats, units: Ints, members: Sized, penalty: float, scores: Floats
) -> None:
    # Unsigned positions spare Numba its test for a negative index.
    size, n_units, entries = len(members), np.uint64(len(precision)), precision.reshape(-1)
    for row in range(len(scores)):
        largest = np.uint64(0)
        for a in range(size):
            largest = max(largest, np.uint64(units[np.uint64(row * size + a)]))
        if largest >= n_units:
            scores[row] = np.nan
            continue
        own, pairs, repeated = 0.0, 0.0, False
        for a in range(size):
            unit = np.uint64(units[np.uint64(row * size + a)])
            own += entries[unit * n_units + unit]
            for b in range(a):
                other = np.uint64(units[np.uint64(row * size + b)])
                pairs += entries[unit * n_units + other]
                repeated |= unit == other
        scores[row] = np.nan if repeated else penalty / (own + 2 * pairs)


@compiled(checked=False)
def _by_inverses(
    precision: Floats, sets: Ints, one_way: bool, penalty: float, scores: Floats
) -> None:
    """With B = LDLᵀ, vᵀB⁻¹v = Σ (L⁻¹v)² / D. One-way takes v = 1, and per-unit each axis."""
    size = sets.shape[1]
    width = max(min(_LANES, _MOST_ENTRIES // size**2), 1)
    block, vector = np.zeros((size, size, width)), np.zeros((size, width))
    total, factor = np.zeros(width), np.zeros(width)
    for first in range(0, len(sets), width):
        lanes = min(width, len(sets) - first)
        for a in range(size):
            for b in range(a + 1):
                for s in range(lanes):
                    row = first + s
                    block[a, b, s] = precision[np.uint64(sets[row, a]), np.uint64(sets[row, b])]
        for pivot in range(size):
            inverse = block[pivot, pivot]
            for s in range(lanes):
                inverse[s] = 1 / inverse[s]
            for a in range(size - 1, pivot, -1):
                lower = block[a, pivot]
                for s in range(lanes):
                    factor[s] = lower[s] * inverse[s]
                for b in range(pivot + 1, a + 1):
                    target, source = block[a, b], block[b, pivot]
                    for s in range(lanes):
                        target[s] -= factor[s] * source[s]
                for s in range(lanes):
                    lower[s] = factor[s]
        total[:] = 0.0
        for axis in range(1 if one_way else size):
            vector[:] = 1.0 if one_way else 0.0
            vector[axis] = 1.0
            for a in range(axis, size):
                entry, inverse = vector[a], block[a, a]
                for b in range(axis, a):
                    lower, source = block[a, b], vector[b]
                    for s in range(lanes):
                        entry[s] -= lower[s] * source[s]
                for s in range(lanes):
                    total[s] += entry[s] * entry[s] * inverse[s]
        for s in range(lanes):
            scores[first + s] = penalty * (total[s] / size**2 if one_way else total[s] / size - 1)
