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
from fastbalance.errors import warn
from fastbalance.result import Summarised
from fastbalance.run import Run
from fastbalance.tables.periods import label_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_STEPS = 5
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
    """Each permutation's gap under an effect τ is `gaps` − `slopes` · (τ − effect)."""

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
    exposure: Floats
    orders: Ints
    recipe: Recipe
    executor: Executor | None
    run: Run

    def at(self, tau: float) -> Placebos:
        """The permutations, designed on the outcomes that an effect of τ implies."""
        outcomes, start = self.experiment.outcomes, self.experiment.start
        dose = np.outer(self.exposure, np.arange(outcomes.shape[1]) >= start)
        fitted = list(self.orders[:, self.experiment.fitted])
        contrasts = redesign(self.recipe, outcomes - tau * dose, fitted, self.executor, self.run)
        gaps, slopes = (
            np.take_along_axis(contrasts @ values, self.orders[:, start:], axis=1).mean(axis=1)
            for values in (outcomes - self.effect * dose, dose)
        )
        rounding = 1e-14 * float((np.abs(contrasts) @ np.abs(outcomes)).max())
        return Placebos(self.effect, gaps, slopes, rounding)

    def p_value(self, tau: float) -> float:
        return (1 + self.at(tau).n_as_extreme(tau)) / (1 + len(self.orders))

    def interval(self, tail: int, rejects_zero: bool) -> tuple[float, float]:
        centre = self.at(self.effect)
        low, high = (self._reach(side, tail, centre, rejects_zero) for side in (-1, 1))
        return self.effect - low, self.effect + high

    def _reach(self, side: int, tail: int, placebos: Placebos, rejects_zero: bool) -> float:
        """Narrows a bracket on one end. With the designs held fixed the end has a closed form."""
        inside, outside = 0.0, math.inf
        reach = placebos.reach(side, tail)
        for _ in range(_MOST_STEPS):
            if reach == math.inf or reach <= 2 * placebos.rounding:
                break
            tau = self.effect + side * reach
            placebos, tried = self.at(tau), reach
            reach = placebos.reach(side, tail)
            inside, outside = (tried, outside) if reach >= tried else (inside, tried)
            if not inside <= reach <= outside:
                reach = (inside + outside) / 2
            if abs(reach - tried) <= _END_TOLERANCE * tried:
                break
        # The test of no effect was run exactly, so the interval defers to it.
        to_zero = -side * self.effect
        if to_zero > 0:
            reach = min(reach, to_zero * (1 - 1e-9)) if rejects_zero else max(reach, to_zero)
        return reach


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
    permuter = Permuter(experiment, effect, exposure, orders, recipe, executor, run)
    run.stage("testing for no effect")
    p_value = permuter.p_value(0.0)
    interval = (-math.inf, math.inf)
    if tail := test.tail(len(orders)):
        run.stage("finding the interval")
        interval = permuter.interval(tail, round(p_value * (len(orders) + 1)) <= tail)
    else:
        warn(too_few_permutations(len(orders), test.alpha) + " The interval is unbounded.")
    positions = tuple(np.flatnonzero(exposure).tolist())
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
