"""The effect of an experiment, its permutation test, and the interval that inverts the test.

Under the hypothesis that the effect is τ, taking τ off the treated outcomes leaves periods that
could have come in any order. Each permutation makes the whole design again on its own earlier
periods, so that its gap, like the one observed, is measured on periods that were not fitted.
"""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastbalance.arguments import counted
from fastbalance.arrays import Floats, Ints
from fastbalance.design.experiment import Experiment
from fastbalance.design.permutations import PermutationTest, draw_orders
from fastbalance.design.redesign import Recipe, redesign
from fastbalance.design.trials import Trial, noise_levels, try_design
from fastbalance.errors import warn
from fastbalance.result import Summarised
from fastbalance.run import Run
from fastbalance.tables.periods import label_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STEPS_BY_CLOSED_FORM = 4
_MOST_STEPS = 14
_END_TOLERANCE = 0.03  # of the distance from the effect to that end of the interval


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimate(Summarised):
    """The mean effect on the treated units over the experiment.

    `by_period` follows `periods`. `by_unit`, for per-unit, follows `treated`.
    `p_value` is two-sided, for no effect, and `interval` holds the constant effects that the same
    test does not reject at level `alpha`.
    """

    effect: float
    interval: tuple[float, float]
    p_value: float
    alpha: float
    periods: tuple[Any, ...]
    by_period: Floats
    treated: list[Any]
    by_unit: Floats | None
    method: str
    seconds: float
    _experiment: Experiment
    _weights: Floats
    _positions: tuple[int, ...]

    def __post_init__(self) -> None:
        for values in (self.by_period, self.by_unit):
            if values is not None:
                values.flags.writeable = False

    def plot(self) -> "Figure":
        """The treated units against their synthetic control, and the gap between them."""
        from fastbalance.report.design_plots import estimate_figure

        return estimate_figure(self)

    def _summary_lines(self) -> list[tuple[str, str]]:
        span = f"{label_text(self.periods[0])} to {label_text(self.periods[-1])}"
        return [
            ("Effect", f"{self.effect:,.6g}"),
            (f"{100 * (1 - self.alpha):g}% interval", "{:,.6g} to {:,.6g}".format(*self.interval)),
            ("p-value", f"{self.p_value:.4g}"),
            ("Experiment", f"{counted(len(self.periods), 'period')}, {span}"),
            ("Method", self.method),
            ("Time", f"{self.seconds:.3g} s"),
        ]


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
        contrasts = np.array([trial.contrast for trial in trials])
        noise = noise_levels([self.observed, *trials])
        gaps, slopes = (
            np.take_along_axis(contrasts @ values, splits[1], axis=1).mean(axis=1)
            * (noise[0] / noise[1:])
            for values in (outcomes - self.effect * dose, dose)
        )
        rounding = 1e-14 * float((np.abs(contrasts) @ np.abs(outcomes)).max())
        return Placebos(self.effect, gaps, slopes, rounding)

    def p_value(self, tau: float) -> float:
        return (1 + self.at(tau).n_as_extreme(tau)) / (1 + len(self.orders))

    def interval(self, tail: int, rejects_zero: bool) -> tuple[float, float]:
        centre = self.at(self.effect)
        reaches = []
        for side in (-1, 1):
            reach = self._reach(side, tail, centre)
            # The test of no effect was run exactly, so the interval defers to it.
            if (to_zero := -side * self.effect) > 0:
                reach = min(reach, to_zero * (1 - 1e-9)) if rejects_zero else max(reach, to_zero)
            reaches.append(reach)
        return self.effect - reaches[0], self.effect + reaches[1]

    def _reach(self, side: int, tail: int, centre: Placebos) -> float:
        """Narrows a bracket on one end. With the designs held fixed the end has a closed form."""
        guess = centre.reach(side, tail)
        if guess <= 2 * centre.rounding:
            return guess
        inside, outside = 0.0, math.inf
        for step in range(_MOST_STEPS):
            if step >= _STEPS_BY_CLOSED_FORM or not inside < guess < outside:
                further = 2 * inside or float(np.abs(centre.gaps).max()) + centre.rounding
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


def estimate_effect(
    experiment: Experiment,
    weights: Floats,
    exposure: Floats,
    recipe: Recipe,
    test: PermutationTest,
    executor: Executor | None,
    run: Run,
) -> Estimate:
    effects = weights @ experiment.outcomes[:, experiment.start :]
    effect, n_periods = float(effects.mean()), len(experiment.periods)
    scheme = test.scheme_for(n_periods)
    orders = draw_orders(n_periods, effects.shape[1], scheme, test.most, run.seed)
    positions = tuple(np.flatnonzero(exposure).tolist())
    split = experiment.fitted, np.arange(experiment.start, n_periods)
    contrast, scaled = weights.mean(axis=0), recipe.request.scale_units
    observed = try_design(experiment.outcomes, *split, positions, contrast, scaled)
    permuter = Permuter(experiment, effect, observed, exposure, orders, recipe, executor, run)
    run.stage("testing for no effect")
    p_value = permuter.p_value(0.0)
    interval = (-math.inf, math.inf)
    if tail := test.tail(len(orders)):
        run.stage("finding the interval")
        interval = permuter.interval(tail, round(p_value * (len(orders) + 1)) <= tail)
    else:
        warn(too_few_permutations(len(orders), test.alpha) + " The interval is unbounded.")
    kind = "cyclic shift" if scheme == "cyclic" else "independent permutation"
    return Estimate(
        effect=effect,
        interval=interval,
        p_value=p_value,
        alpha=test.alpha,
        periods=experiment.periods[experiment.start :],
        by_period=effects.mean(axis=0),
        treated=[experiment.units[at] for at in positions],
        by_unit=effects.mean(axis=1) if recipe.request.estimator == "per-unit" else None,
        method=f"{counted(len(orders), kind)} of the periods, with the design made again in each",
        seconds=run.seconds,
        _experiment=experiment,
        _weights=weights,
        _positions=positions,
    )


def too_few_permutations(count: int, alpha: float) -> str:
    return (
        f"with {counted(count, 'permutation')} no p-value is below {1 / (count + 1):.3g}, so the "
        f"test cannot reject at alpha={alpha:g}. "
        "Use more periods or permutations, or a larger alpha."
    )
