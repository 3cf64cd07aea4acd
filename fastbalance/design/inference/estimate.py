"""The effect of an experiment, with its p-value and interval."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastbalance.base.arguments import counted
from fastbalance.base.arrays import Floats
from fastbalance.base.errors import warn
from fastbalance.design.inference.experiment import Experiment
from fastbalance.design.inference.permutations import (
    PermutationTest,
    draw_orders,
    too_few_permutations,
)
from fastbalance.design.inference.placebos import Permuter
from fastbalance.design.inference.prior_gap import PriorGap, find_prior_gap
from fastbalance.design.inference.trials import try_design
from fastbalance.design.redesign import Recipe
from fastbalance.report.page import Page
from fastbalance.report.reported import Reported
from fastbalance.runtime.run import Run
from fastbalance.tables.periods import label_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimate(Reported):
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
    _prior_gap: PriorGap | None = None

    def plot(self) -> "Figure":
        """The treated units against their synthetic control, and the gap between them."""
        from fastbalance.design.plots import estimate_figure

        return estimate_figure(self)

    def _page(self) -> Page:
        from fastbalance.design.pages import estimate_page

        return estimate_page(self)

    def _summary_lines(self) -> list[tuple[str, str]]:
        span = f"{label_text(self.periods[0])} to {label_text(self.periods[-1])}"
        caution = ", with a gap that was there before" if self._prior_gap else ""
        return [
            ("Effect", f"{self.effect:,.6g}{caution}"),
            (f"{100 * (1 - self.alpha):g}% interval", "{:,.6g} to {:,.6g}".format(*self.interval)),
            ("p-value", f"{self.p_value:.4g}"),
            *(self._prior_gap.summary_lines() if self._prior_gap else ()),
            ("Experiment", f"{counted(len(self.periods), 'period')}, {span}"),
            ("Method", self.method),
            ("Time", f"{self.seconds:.3g} s"),
        ]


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
    run.step("testing for no effect")
    p_value = permuter.p_value(0.0)
    interval = (-math.inf, math.inf)
    if tail := test.tail(len(orders)):
        run.step("finding the interval")
        interval = permuter.interval(tail, round(p_value * (len(orders) + 1)) <= tail)
    else:
        warn(too_few_permutations(len(orders), test.alpha) + " The interval is unbounded.")
    treated = [experiment.units[at] for at in positions]
    if prior_gap := find_prior_gap(experiment, weights, treated):
        warn(prior_gap.warning(scaled))
    kind = "cyclic shift" if scheme == "cyclic" else "independent permutation"
    return Estimate(
        effect=effect,
        interval=interval,
        p_value=p_value,
        alpha=test.alpha,
        periods=experiment.periods[experiment.start :],
        by_period=effects.mean(axis=0),
        treated=treated,
        by_unit=effects.mean(axis=1) if recipe.request.estimator == "per-unit" else None,
        method=f"{counted(len(orders), kind)} of the periods, with the design made again in each",
        seconds=run.seconds,
        _experiment=experiment,
        _weights=weights,
        _positions=positions,
        _prior_gap=prior_gap,
    )
