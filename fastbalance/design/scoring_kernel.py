"""The closed forms for a block of sets, in Numba."""

import numpy as np

from fastbalance.arrays import Floats, Ints
from fastbalance.design.compiled import compiled

# Sets are factorised side by side, so that each step is a vector instruction.
_LANES = 64
_MOST_ENTRIES = 2**20


@compiled(checked=False)
def score_block(precision: Floats, sets: Ints, kind: int, penalty: float, scores: Floats) -> None:
    """Fills `scores`, from M in units of the penalty. A set that is not valid gets NaN."""
    n_units, size = np.uint64(len(precision)), sets.shape[1]
    seen_in = np.full(len(precision), -1)
    for row in range(len(sets)):
        valid = True
        for a in range(size):
            unit = np.uint64(sets[row, a])
            if unit >= n_units or seen_in[unit] == row:
                valid = False
                break
            seen_in[unit] = row
        scores[row] = penalty if valid else np.nan
        if valid and kind == 0:
            own, pairs = 0.0, 0.0
            for a in range(size):
                unit = np.uint64(sets[row, a])
                own += precision[unit, unit]
                for b in range(a):
                    pairs += precision[unit, np.uint64(sets[row, b])]
            scores[row] = penalty / (own + 2 * pairs)
    if kind != 0 and not np.isnan(scores).any():
        _scale_by_inverses(precision, sets, kind == 1, scores)


@compiled(checked=False)
def _scale_by_inverses(precision: Floats, sets: Ints, one_way: bool, scores: Floats) -> None:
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
            scores[first + s] *= total[s] / size**2 if one_way else total[s] / size - 1
