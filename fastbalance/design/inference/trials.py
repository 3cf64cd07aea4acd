"""A design tried on periods that it was not fitted on, and how noisy those periods were.

Real panels drift, so the latest periods are harder to predict than those in the middle, and some
stretches are rougher than others. A test of raw gaps then rejects too often. The controls show how
hard each stretch was, so gaps are compared in units of that noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastbalance.base.arrays import Floats, Ints
from fastbalance.design.search.factors import LARGEST_GRAM
from fastbalance.design.search.objective import default_penalty, unit_scales

# Any values leave the test exact on exchangeable periods. These were chosen by simulation on
# unemployment, GDP and generated sales panels, to cut false positives at little cost in power.
_RIDGE = 1 / 30  # of the default penalty
_WEIGHT_OF_FIT = 0.5
_CONTROLS_FOR_HALF_TRUST = 4


@dataclass(frozen=True, eq=False)
class Trial:
    """`variance` estimates that of the mean gap. `trust`, from 0 to 1, rises with the controls."""

    contrast: Floats
    variance: float
    trust: float


def try_design(
    outcomes: Floats,
    fitted: Ints,
    tested: Ints,
    treated: Sequence[int],
    contrast: Floats,
    scale_units: bool,
) -> Trial:
    scales = unit_scales(outcomes[:, fitted], scale_units)
    controls = np.delete(outcomes / scales, treated, axis=0)
    freedom = len(controls) - 1
    surprise = _unexplained(controls[:, fitted], controls[:, tested].mean(axis=1))
    held_out = surprise / max(freedom, 1) * np.square(contrast * scales[:, 0]).sum()
    # An effect that a permutation moves among the fitted periods shows here, even where the rules
    # force the same set to be treated. Without it no effect might be large enough to reject.
    fit = np.square(contrast @ outcomes[:, fitted]).mean() / len(tested)
    rounding = (1e-12 * np.abs(controls).max()) ** 2 + np.finfo(np.float64).tiny
    variance = float(held_out + _WEIGHT_OF_FIT * fit + rounding)
    return Trial(contrast, variance, freedom / (freedom + _CONTROLS_FOR_HALF_TRUST))


def mean_gaps(trials: Sequence[Trial], outcomes: Floats, tested: Ints) -> Floats:
    """Each trial's mean gap over its own row of periods."""
    contrasts = np.array([trial.contrast for trial in trials])
    gaps: Floats = np.take_along_axis(contrasts @ outcomes, tested, axis=1).mean(axis=1)
    return gaps


def noise_levels(trials: Sequence[Trial]) -> Floats:
    """What to divide each trial's gap by. It is 1 for a typical trial."""
    logs = np.log([trial.variance for trial in trials])
    levels: Floats = np.exp((logs - np.median(logs)) * [trial.trust / 2 for trial in trials])
    return levels


def _unexplained(history: Floats, later: Floats) -> float:
    """The squared residual of a ridge regression, across units, of `later` on `history`."""
    ridge = _RIDGE * default_penalty(history) * history.shape[1]
    history, later = history - history.mean(axis=0), later - later.mean()
    n_units, n_periods = history.shape
    if np.square(history).sum() >= LARGEST_GRAM * ridge:
        axes, lengths, _ = np.linalg.svd(history, full_matrices=False)
        kept = lengths**2 / (lengths**2 + ridge + np.finfo(np.float64).tiny)
        residual = later - axes @ (kept * (later @ axes))
    elif n_units <= n_periods:
        residual = np.linalg.solve(history @ history.T / ridge + np.eye(n_units), later)
    else:
        gram = history.T @ history + ridge * np.eye(n_periods)
        residual = later - history @ np.linalg.solve(gram, later @ history)
    return float(np.square(residual).sum())
