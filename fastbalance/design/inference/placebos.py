"""The permutation test of a constant effect, and the interval that inverts it.

Under the hypothesis that the effect is τ, taking τ off the treated outcomes leaves periods that
could have come in any order. Each permutation makes the whole design again on its own earlier
periods, so that its gap, like the one observed, is measured on periods that were not fitted.
"""

import math
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from fastbalance.base.arrays import Floats, Ints
from fastbalance.design.inference.experiment import Experiment
from fastbalance.design.inference.redesign import Recipe, redesign
from fastbalance.design.inference.trials import Trial, mean_gaps, noise_levels
from fastbalance.runtime.run import Run

_STEPS_BY_CLOSED_FORM = 4
_MOST_STEPS = 14
_END_TOLERANCE = 0.03  # of the distance from the effect to that end of the interval


@dataclass(frozen=True, eq=False)
class Placebos:
    """Each permutation's gap under an effect τ is `gaps` − `slopes` · (τ − effect).

    Both are scaled to the noise of the experiment's own periods.
    """

    effect: float
    gaps: Floats
    slopes: Floats
    rounding: float

    def n_as_extreme(self, tau: float) -> int:
        shift = tau - self.effect
        return int((np.abs(self.gaps - self.slopes * shift) >= abs(shift) - self.rounding).sum())

    def reach(self, side: int, tail: int) -> float:
        """How far to this side of the effect `tail` permutations stay as extreme as the data."""
        gaps, slopes = side * self.gaps, self.slopes
        bounded = np.abs(slopes) < 1
        slopes = np.where(bounded, slopes, 0.0)
        crossings = np.maximum(gaps / (1 + slopes), -gaps / (1 - slopes))
        return float(np.sort(np.where(bounded, crossings, np.inf))[-tail]) + self.rounding


@dataclass(frozen=True, eq=False)
class Permuter:
    """`exposure` is what an effect of 1 adds to each unit's outcome in the experiment."""

    experiment: Experiment
    effect: float
    observed: Trial
    exposure: Floats
    orders: Ints
    recipe: Recipe
    executor: Executor | None
    run: Run

    def at(self, tau: float) -> Placebos:
        """The permutations, designed on the outcomes that an effect of τ implies."""
        outcomes, start = self.experiment.outcomes, self.experiment.start
        dose = np.outer(self.exposure, np.arange(outcomes.shape[1]) >= start)
        splits = self.orders[:, self.experiment.fitted], self.orders[:, start:]
        trials = redesign(self.recipe, outcomes - tau * dose, *splits, self.executor, self.run)
        noise = noise_levels([self.observed, *trials])
        gaps, slopes = (
            mean_gaps(trials, values, splits[1]) * (noise[0] / noise[1:])
            for values in (outcomes - self.effect * dose, dose)
        )
        sizes = np.abs([trial.contrast for trial in trials]) @ np.abs(outcomes)
        rounding = 1e-14 * float(sizes.max())
        return Placebos(self.effect, gaps, slopes, rounding)

    def p_value(self, tau: float) -> float:
        return (1 + self.at(tau).n_as_extreme(tau)) / (1 + len(self.orders))

    def interval(self, tail: int, rejects_zero: bool) -> tuple[float, float]:
        at_effect = self.at(self.effect)
        reaches = []
        for side in (-1, 1):
            reach = self._reach(side, tail, at_effect)
            # The test of no effect was run exactly, so the interval defers to it.
            if (to_zero := -side * self.effect) > 0:
                reach = min(reach, to_zero * (1 - 1e-9)) if rejects_zero else max(reach, to_zero)
            reaches.append(reach)
        return self.effect - reaches[0], self.effect + reaches[1]

    def _reach(self, side: int, tail: int, at_effect: Placebos) -> float:
        """Narrows a bracket on one end. With the designs held fixed the end has a closed form."""
        guess = at_effect.reach(side, tail)
        if guess <= 2 * at_effect.rounding:
            return guess
        inside, outside = 0.0, math.inf
        for step in range(_MOST_STEPS):
            if step >= _STEPS_BY_CLOSED_FORM or not inside < guess < outside:
                further = 2 * inside or float(np.abs(at_effect.gaps).max()) + at_effect.rounding
                guess = further if outside == math.inf else (inside + outside) / 2
            tried, tau = guess, self.effect + side * guess
            placebos = self.at(tau)
            guess = placebos.reach(side, tail)
            if abs(guess - tried) <= _END_TOLERANCE * tried:
                return guess
            kept = placebos.n_as_extreme(tau) >= tail
            inside, outside = (tried, outside) if kept else (inside, tried)
            if inside >= (1 - _END_TOLERANCE) * outside:
                break
        return outside
