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
from fastbalance.design.inference.plots import estimate_figure
from fastbalance.design.inference.prior_gap import PriorGap, find_prior_gap
from fastbalance.design.inference.redesign import Recipe
from fastbalance.design.inference.trials import try_design
from fastbalance.report.common_sections import result_section
from fastbalance.report.page import Page, Section
from fastbalance.report.reported import Reported
from fastbalance.runtime.run import Run
from fastbalance.tables.periods import label_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimate(Reported):
    """An estimate is the mean effect on the treated units over an experiment, with its test.

    Attributes
    ----------
    effect : float
        The mean gap between the treated units and their synthetic control from `start` on.
    interval : (float, float)
        The constant effects that the test does not reject at level `alpha`.
    p_value : float
        Two-sided, for no effect.
    alpha : float
        The level of the test.
    periods : tuple
        The labels of the experiment's periods.
    by_period : ndarray
        The effect in each of `periods`.
    treated : list
        The labels of the treated units.
    by_unit : ndarray or None
        For per-unit, the effect on each of `treated`.
    method : str
        The permutations that the test used, in words.
    seconds : float
        The wall time that it took.

    Examples
    --------
    >>> sales = np.random.default_rng(0).normal(100, 5, (8, 24))
    >>> design = fb.design_experiment(sales[:, :20], n_treated=2)
    >>> sales[design.treated, 20:] += 30
    >>> estimate = design.estimate(sales, start=20)
    >>> estimate.periods
    (20, 21, 22, 23)
    >>> estimate.by_period.round(1)
    array([27. , 34.3, 32.1, 34.6])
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
        """Plot the treated units against their synthetic control, and the gap between them.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which is not shown or saved.

        Raises
        ------
        InputError
            If the ``plot`` extra is not installed.

        Examples
        --------
        >>> sales = np.random.default_rng(0).normal(100, 5, (8, 24))
        >>> design = fb.design_experiment(sales[:, :20], n_treated=2)
        >>> sales[design.treated, 20:] += 30
        >>> estimate = design.estimate(sales, start=20)
        >>> estimate.plot().savefig("effect.png")
        """
        contrast, treated = self._weights.mean(axis=0), list(self._positions)
        return estimate_figure(
            self._experiment, contrast, treated, self.effect, self.interval, self.alpha
        )

    def _page(self) -> Page:
        text = (
            "The p-value is two-sided, for no effect. The interval holds the constant effects that "
            "the same test does not reject. Both take the periods to be alike but for the "
            "treatment."
        )
        plots = {"Treated units, their synthetic control, and the gap": self.plot()}
        table = {"Period": list(map(label_text, self.periods)), "Effect": self.by_period}
        sections = [
            result_section(self),
            Section("Effect by period", text, plots=plots, table=table),
        ]
        if self.by_unit is not None:
            table = {"Unit": list(map(label_text, self.treated)), "Effect": self.by_unit}
            sections.append(Section("Effect by unit", table=table))
        return Page("Effect of the experiment", sections)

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
