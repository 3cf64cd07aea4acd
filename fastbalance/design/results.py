"""The result of `design_experiment`."""

import os
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastbalance.base.arguments import check_executor
from fastbalance.design.files import write_design
from fastbalance.design.fitted import FittedSet
from fastbalance.design.inference.estimate import Estimate, estimate_effect
from fastbalance.design.inference.experiment import read_experiment
from fastbalance.design.inference.permutations import Scheme, read_test
from fastbalance.design.inference.power import Power, simulate_power
from fastbalance.design.inference.redesign import Recipe
from fastbalance.design.pages import design_page
from fastbalance.design.plots import PlotKind, design_figure
from fastbalance.design.search.objective import default_penalty, unit_scales
from fastbalance.design.search.rules import set_rules
from fastbalance.report.page import Page
from fastbalance.report.reported import Reported
from fastbalance.runtime.run import Run
from fastbalance.tables.panel import RepeatPolicy
from fastbalance.tables.panel_gaps import GapPolicy
from fastbalance.tables.panel_table import Layout
from fastbalance.tables.text.dates import DateOrder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Design(FittedSet, Reported):
    """A design is the units to treat, and the weights that compare them with the rest.

    Attributes
    ----------
    treated : list
        The labels of the units to treat.
    units : list
        Every unit's label, in the order of `contrast`.
    contrast : ndarray of shape (units,)
        One signed weight a unit. Its dot product with a period's outcomes is the effect.
    weights : ndarray of shape (rows, units)
        The contrast as one row; for per-unit, a row for each treated unit.
    estimator : str
        "two-way", "one-way" or "per-unit", as asked.
    penalty : float
        The cost of squared weights that was used, also where it was chosen from the data.
    alternatives : tuple of Design
        The next best designs, whose status and bound are for their own rank.
    status : {"optimal", "feasible"}
        "optimal" only if it is proved that no allowed set does better.
    objective : float
        The mean squared gap plus `penalty` times the sum of squared weights.
    bound : float
        No allowed set has a lower objective.
    gap : float
        The difference of `objective` and `bound`, as a share of `objective`.
    stages : tuple of Stage
        The objective and its proof as one stage, named "penalised error".
    method : str
        What solved the problem, in words.
    seconds : float
        The wall time that it took.

    See Also
    --------
    design_experiment : Makes a design.
    load_design : Opens a saved one.

    Examples
    --------
    >>> sales = np.random.default_rng(0).normal(100, 5, (8, 24))
    >>> design = fb.design_experiment(sales[:, :20], n_treated=2)
    >>> design.treated
    [0, 1]
    >>> design.contrast.round(2)
    array([ 0.49,  0.51, -0.13, -0.25, -0.27, -0.04, -0.13, -0.17])
    """

    alternatives: tuple["Design", ...] = ()

    def estimate(
        self,
        panel: Any,
        *,
        start: Any,
        alpha: float = 0.05,
        permutations: Scheme = "auto",
        n_permutations: int | None = None,
        unit: str | None = None,
        time: str | None = None,
        outcome: str | None = None,
        missing: GapPolicy | None = None,
        repeated: RepeatPolicy | None = None,
        date_order: DateOrder | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        seed: int = 0,
        executor: Executor | None = None,
    ) -> Estimate:
        """Estimate and test the effect, once the experiment has run.

        The test makes the whole design again for each permutation of the periods. The panel is read
        as the design's was, but for the arguments given here.

        Parameters
        ----------
        panel : table or array
            The design's panel, extended through the experiment.
        start : label
            The experiment's first period, which must follow those that the design was fitted on.
        alpha : float, default 0.05
            The level of the two-sided test. The interval has coverage 1 − `alpha`.
        permutations : {"auto", "cyclic", "independent"}, default "auto"
            Cyclic shifts allow for dependence between neighbouring periods, and independent
            permutations do not. "auto" is cyclic if there are enough periods to reject at `alpha`.
        n_permutations : int, optional
            The most permutations to use. The default is 199, or more for a small `alpha`.
        unit, time, outcome : str, optional
            The panel's columns, where they differ from the design's.
        missing : {"error", "drop", "drop-periods", "fill", "zero"}, optional
            What to do about a unit-period with no outcome, as in `design_experiment`.
        repeated : {"error", "sum", "mean"}, optional
            How to merge several rows for one unit-period.
        date_order : {"dmy", "mdy"}, optional
            How to read a date such as 03/04/2024.
        time_limit : float, optional
            Seconds after which to give up, since there is no partial answer. By default no limit.
        threads : int, optional
            The most threads to use. By default, every core that the process may use.
        progress : bool, optional
            Whether to draw a progress bar. By default it is drawn in a terminal or a notebook.
        seed : int, default 0
            Seeds the draw of permutations.
        executor : concurrent.futures.Executor, optional
            Makes the permutations' designs elsewhere.

        Returns
        -------
        Estimate
            The effect, with its p-value and interval.

        Raises
        ------
        InputError
            If the panel lacks a unit or period of the design, or `start` is not a later period.
        TimeLimitError
            If `time_limit` runs out.

        Examples
        --------
        >>> sales = np.random.default_rng(0).normal(100, 5, (8, 24))
        >>> design = fb.design_experiment(sales[:, :20], n_treated=2)
        >>> sales[design.treated, 20:] += 30
        >>> estimate = design.estimate(sales, start=20)
        >>> round(estimate.effect, 1), round(estimate.p_value, 3)
        (32.0, 0.042)
        """
        with Run(time_limit=time_limit, threads=threads, progress=progress, seed=seed) as run:
            test = read_test(alpha, permutations, n_permutations)
            changes = Layout(unit=unit, time=time, outcome=outcome, date_order=date_order)
            experiment = read_experiment(
                panel, start, self._panel, self._layout, changes, missing, repeated
            )
            positions = list(self._positions)
            scales = unit_scales(self._panel.outcomes, self._request.scale_units)
            return estimate_effect(
                experiment,
                self.weights,
                np.isin(np.arange(len(scales)), positions) * scales[:, 0],
                self._recipe(),
                test,
                check_executor(executor),
                run,
            )

    def power(
        self,
        periods: int,
        *,
        effects: Any = None,
        alpha: float = 0.05,
        target: float = 0.8,
        permutations: Scheme = "auto",
        n_permutations: int | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        seed: int = 0,
        executor: Executor | None = None,
    ) -> Power:
        """Simulate the chance that an experiment detects effects of various sizes.

        Each simulation holds out `periods` periods, makes the design again on the rest, and
        measures its error on those held out.

        Parameters
        ----------
        periods : int
            How long the experiment would run. The panel needs at least two periods more.
        effects : array-like, optional
            The effects to simulate, in the outcome's units. By default 41, from 0 to one that is
            always detected.
        alpha : float, default 0.05
            The level of the two-sided test.
        target : float, default 0.8
            The power that the least detectable effect must have.
        permutations : {"auto", "cyclic", "independent"}, default "auto"
            Cyclic shifts allow for dependence between neighbouring periods, and independent
            permutations do not. "auto" is cyclic if there are enough periods to reject at `alpha`.
        n_permutations : int, optional
            The most permutations to use. The default is 199, or more for a small `alpha`.
        time_limit : float, optional
            Seconds after which to give up, since there is no partial answer. By default no limit.
        threads : int, optional
            The most threads to use. By default, every core that the process may use.
        progress : bool, optional
            Whether to draw a progress bar. By default it is drawn in a terminal or a notebook.
        seed : int, default 0
            Seeds the draw of permutations.
        executor : concurrent.futures.Executor, optional
            Makes the permutations' designs elsewhere.

        Returns
        -------
        Power
            The power at each effect, and the least detectable effect.

        Raises
        ------
        InputError
            If the panel is too short to hold out that many periods.
        TimeLimitError
            If `time_limit` runs out.

        Examples
        --------
        >>> sales = np.random.default_rng(0).normal(100, 5, (8, 24))
        >>> design = fb.design_experiment(sales[:, :20], n_treated=2)
        >>> power = design.power(4)
        >>> round(power.minimum_detectable_effect, 1)
        4.1
        """
        with Run(time_limit=time_limit, threads=threads, progress=progress, seed=seed) as run:
            test = read_test(alpha, permutations, n_permutations)
            return simulate_power(
                self._panel.outcomes,
                self._recipe(),
                periods,
                effects,
                target,
                test,
                check_executor(executor),
                run,
            )

    def plot(self, kind: PlotKind = "both") -> "Figure":
        """Plot the fit before the experiment, and the weights.

        Parameters
        ----------
        kind : {"both", "fit", "weights"}, default "both"
            "fit" is the treated units against their synthetic control, and "weights" the largest
            weights on each side.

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
        >>> design.plot("weights").savefig("weights.png")
        """
        return design_figure(self, kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design and its panel as JSON, for `fastbalance.load_design`.

        Parameters
        ----------
        path : str or path-like
            The file to write. It appears whole or not at all.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> sales = np.random.default_rng(0).normal(100, 5, (8, 24))
        >>> design = fb.design_experiment(sales[:, :20], n_treated=2)
        >>> design.save("design.json")
        >>> fb.load_design("design.json").treated == design.treated
        True
        """
        write_design(self, path)

    def _recipe(self) -> Recipe:
        request, outcomes = self._request, self._panel.outcomes
        ratio = None
        if not isinstance(request.penalty, float):
            scaled = outcomes / unit_scales(outcomes, request.scale_units)
            ratio = self.penalty / default_penalty(scaled)
        rules = set_rules(request.constraints, self._panel)
        return Recipe(request, rules, self.penalty, ratio, self._rank, list(self._positions))

    def _page(self) -> Page:
        return design_page(self)
