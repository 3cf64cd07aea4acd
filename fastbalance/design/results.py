"""The result of `design_experiment`."""

import os
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastbalance.base.arguments import check_executor, counted, listing
from fastbalance.base.arrays import Floats
from fastbalance.base.result import Result
from fastbalance.design.explain import constant_text, constant_units
from fastbalance.design.files import write_design
from fastbalance.design.inference.estimate import Estimate, estimate_effect
from fastbalance.design.inference.experiment import read_experiment
from fastbalance.design.inference.permutations import read_test
from fastbalance.design.inference.power import Power, simulate_power
from fastbalance.design.redesign import Recipe
from fastbalance.design.request import Request
from fastbalance.design.search.objective import default_penalty, unit_scales
from fastbalance.design.search.rules import set_rules
from fastbalance.report.page import Page
from fastbalance.report.reported import Reported
from fastbalance.runtime.run import Run
from fastbalance.tables.panel import Layout, Panel
from fastbalance.tables.periods import label_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PENALTY_SOURCES: dict[float | str | None, str] = {None: " (default)", "cv": " (cross-validated)"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Design(Result, Reported):
    """The units to treat, and the weights that compare them with the rest.

    `weights` has one row of signed weights over `units`; for per-unit, one for each treated unit.
    `alternatives` are the next best designs, whose status and bound are for their own rank.
    """

    penalty: float
    weights: Floats
    alternatives: tuple["Design", ...] = ()
    _positions: tuple[int, ...]  # of the treated units
    _rank: int
    _panel: Panel
    _layout: Layout
    _request: Request

    @property
    def units(self) -> list[Any]:
        """Every unit's label, in the order of `contrast`."""
        return list(self._panel.units)

    @property
    def treated(self) -> list[Any]:
        """The labels of the units to treat."""
        return [self._panel.units[at] for at in self._positions]

    @property
    def estimator(self) -> str:
        return self._request.estimator

    @property
    def contrast(self) -> Floats:
        """One signed weight a unit. Its dot product with a period's outcomes is the effect."""
        contrast: Floats = self.weights.mean(axis=0)
        contrast.flags.writeable = False
        return contrast

    def estimate(
        self,
        panel: Any,
        *,
        start: Any,
        alpha: float = 0.05,
        permutations: str = "auto",
        n_permutations: int | None = None,
        unit: str | None = None,
        time: str | None = None,
        outcome: str | None = None,
        missing: str | None = None,
        repeated: str | None = None,
        date_order: str | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        seed: int = 0,
        executor: Executor | None = None,
    ) -> Estimate:
        """The effect, from the panel extended through an experiment that began in `start`.

        The test makes the whole design again for each permutation of the periods. `permutations`
        is "cyclic", "independent", or "auto": cyclic if there are enough periods for `alpha`.
        The panel is read as the design's was, but for the arguments given here.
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
        permutations: str = "auto",
        n_permutations: int | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        seed: int = 0,
        executor: Executor | None = None,
    ) -> Power:
        """The chance that an experiment of this many periods detects each of `effects`.

        Each simulation holds out that many periods, makes the design again on the rest, and
        measures its error on those held out. The least detectable effect has power `target`.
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

    def plot(self, kind: str = "both") -> "Figure":
        """The treated units against their synthetic control ("fit"), the "weights", or "both"."""
        from fastbalance.design.plots import design_figure

        return design_figure(self, kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design and its panel as JSON, for `fastbalance.load_design`."""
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
        from fastbalance.design.pages import design_page

        return design_page(self)

    def _summary(self) -> list[tuple[str, str]]:
        panel, request = self._panel, self._request
        sign = "non-negative weights" if request.nonnegative else "weights of any sign"
        source = _PENALTY_SOURCES.get(request.penalty, "")
        span = f"{label_text(panel.periods[0])} to {label_text(panel.periods[-1])}"
        error = np.sqrt(np.mean(np.square(self.contrast @ panel.outcomes)))
        lines = [("Treated", f"{len(self.treated)} of {len(panel.units):,}: {_names(self)}")]
        if constant := constant_units(panel, self._positions):
            lines.append(("Caution", f"{constant_text(constant)}, and so may show no effect"))
        lines += [
            (
                "Estimator",
                f"{request.estimator}, {sign}" + ", scaled by unit" * request.scale_units,
            ),
            ("Fitted on", f"{counted(len(panel.periods), 'period')}, {span}"),
            ("Objective", f"{self.objective:,.10g}"),
            ("Penalty", f"{self.penalty:,.6g}{source}"),
            ("Fit", f"root mean square gap {error:,.4g} on those periods"),
        ]
        lines += [("Panel", note) for note in panel.notes]
        lines += [
            (f"Design {other._rank + 1}", f"{other.objective:,.10g}: {_names(other)}")
            for other in self.alternatives[:4]
        ]
        return lines


def _names(design: Design) -> str:
    return listing(design.treated, most=20)
