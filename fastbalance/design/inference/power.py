"""Power, from placebo experiments on periods that their designs were not fitted on."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastbalance.base.arguments import check_count, check_probability, counted
from fastbalance.base.arrays import Floats, Ints
from fastbalance.base.errors import InputError, warn
from fastbalance.design.inference.permutations import (
    PermutationTest,
    draw_orders,
    too_few_permutations,
)
from fastbalance.design.inference.plots import power_figure
from fastbalance.design.inference.redesign import Recipe, redesign
from fastbalance.design.inference.trials import mean_gaps, noise_levels
from fastbalance.report.page import Page, Section
from fastbalance.report.reported import Reported
from fastbalance.runtime.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_FITTED = 2
_DEFAULT_EFFECTS = 41


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Power(Reported):
    """A power analysis gives the chance that an experiment detects effects of various sizes.

    Attributes
    ----------
    effects : ndarray
        The constant effects that were simulated, in the outcome's units.
    power : ndarray
        The chance of rejecting no effect, for each of `effects`.
    minimum_detectable_effect : float
        The least effect, of either sign, whose power reaches `target`.
    periods : int
        The length of the experiment.
    alpha : float
        The level of the two-sided test.
    target : float
        The power that was asked for.
    method : str
        The simulations that were run, in words.
    seconds : float
        The wall time that it took.

    Examples
    --------
    >>> sales = np.random.default_rng(0).normal(100, 5, (8, 24))
    >>> design = fb.design_experiment(sales[:, :20], n_treated=2)
    >>> design.power(4, effects=[0, 5, 20]).power.round(2)
    array([0.05, 0.88, 1.  ])
    """

    effects: Floats
    power: Floats
    minimum_detectable_effect: float
    periods: int
    alpha: float
    target: float
    method: str
    seconds: float

    def plot(self) -> "Figure":
        """Plot power against the size of the effect.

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
        >>> design.power(4).plot().savefig("power.png")
        """
        least = self.minimum_detectable_effect
        return power_figure(self.effects, self.power, least, self.target, self.alpha, self.periods)

    def _page(self) -> Page:
        plots = {"Power against the size of the effect": self.plot()}
        table = {"Effect": self.effects, "Power": self.power}
        section = Section("Power", facts=self._summary_lines(), plots=plots, table=table)
        return Page("Power of the experiment", [section])

    def _summary_lines(self) -> list[tuple[str, str]]:
        return [
            ("Least detectable effect", f"{self.minimum_detectable_effect:,.4g}"),
            ("With power", f"{self.target:.0%}, at alpha {self.alpha:g}"),
            ("Experiment", counted(self.periods, "period")),
            ("Method", self.method),
            ("Time", f"{self.seconds:.3g} s"),
        ]


def simulate_power(
    outcomes: Floats,
    recipe: Recipe,
    periods: Any,
    effects: Any,
    target: Any,
    test: PermutationTest,
    executor: Executor | None,
    run: Run,
) -> Power:
    length, n_periods = check_count("periods", periods), outcomes.shape[1]
    target = check_probability("target", target, usual=0.8)
    sizes = None if effects is None else _read_effects(effects)
    if length > n_periods - _LEAST_FITTED:
        raise InputError(
            f"the power of {counted(length, 'period')} needs {length + _LEAST_FITTED} in the "
            f"panel, to hold some out, and it has {n_periods}. Give a longer panel."
        )
    scheme = test.scheme_for(n_periods + length)
    orders = draw_orders(n_periods, length, scheme, test.most, run.seed)
    orders = np.vstack([np.arange(n_periods), orders])
    run.step("simulating experiments")
    errors, noise = _placebo_errors(outcomes, recipe, orders, length, executor, run)

    # The test rejects at the largest multiple of 1/permutations that alpha allows.
    count = test.count(n_periods + length, length)
    level = test.tail(count) / (count + 1)
    rounding = 1e-14 * float(np.abs(outcomes).max())
    critical = noise * np.quantile(np.abs(errors) / noise, 1 - level) + rounding
    needed = np.quantile(critical + errors, [target, 1], method="higher")
    least = max(float(needed[0]), 0.0) + rounding
    if sizes is None:
        sizes = np.linspace(0, 1.1 * needed[1], _DEFAULT_EFFECTS)
    if level == 0:
        warn(too_few_permutations(count, test.alpha) + " Its power is 0.")
        critical[:] = least = math.inf
    return Power(
        effects=sizes,
        power=np.array([np.mean(np.abs(errors + size) > critical) for size in sizes]),
        minimum_detectable_effect=least,
        periods=length,
        alpha=test.alpha,
        target=target,
        method=f"{counted(len(orders), 'placebo experiment')} on held-out periods ({scheme})",
        seconds=run.seconds,
    )


def _placebo_errors(
    outcomes: Floats, recipe: Recipe, orders: Ints, length: int, executor: Executor | None, run: Run
) -> tuple[Floats, Floats]:
    """The mean gap in the last periods of each order, and how noisy those periods were."""
    tested = orders[:, -length:]
    trials = redesign(recipe, outcomes, orders[:, :-length], tested, executor, run)
    errors = mean_gaps(trials, outcomes, tested)
    # A design's error is as likely to have one sign as the other.
    return np.concatenate([errors, -errors]), np.tile(noise_levels(trials), 2)


def _read_effects(effects: Any) -> Floats:
    try:
        sizes = np.array(effects, np.float64, ndmin=1)
    except (TypeError, ValueError):
        sizes = np.empty(0)
    if sizes.ndim != 1 or not len(sizes) or not np.isfinite(sizes).all():
        raise InputError(f"effects takes a list of finite numbers, not {effects!r}.")
    return sizes
