"""The results of `select` and `match`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fastbalance.balance.analysis.balance_table import Rows, balance_rows
from fastbalance.balance.analysis.effect import MatchedEffect, estimate_effect
from fastbalance.balance.analysis.tally import Tally, tally_column
from fastbalance.balance.request import Request
from fastbalance.base.arguments import Names, column_names, counted, listing
from fastbalance.base.arrays import AnyArray, Floats, Ints, Mask
from fastbalance.base.errors import InputError, warn
from fastbalance.base.memory.guard import guarded
from fastbalance.base.result import Result, Stage
from fastbalance.report.page import Page
from fastbalance.report.reported import Reported
from fastbalance.tables.column import Column
from fastbalance.tables.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Headcount:
    """Units in each group, as (treated, controls), and rows dropped for missing values."""

    before: tuple[int, int]
    after: tuple[int, int]
    dropped: int


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sample(Result, Reported):
    """The kept rows, as rising positions in `data`, and their imbalance.

    `skipped` maps each `by` group that was left out as infeasible to the reason.
    """

    treated: Ints
    controls: Ints
    imbalance: int
    skipped: dict[Any, str]
    _study: Study
    _request: Request
    _stages: tuple[Stage, ...] = ()

    _holds_rows: ClassVar[bool] = True  # False where the rows stay on a cluster

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self._stages or super().stages

    @guarded
    def matched_data(self) -> Any:
        """The kept rows, in the table's own order, with `weights` and for a match `subclass`."""
        rows = self._kept_rows()
        table = self._study.table
        added = self._added_columns(rows)
        return table.take(rows, {table.unused_name(name): added[name] for name in added})

    @guarded
    def balance_table(self, *, covariates: Names = None) -> Any:
        """A row for each covariate or level: SMD, means, variance ratio and largest eCDF gap.

        It covers every column that the solve used; `covariates` names further ones.
        """
        return self._study.table.like(self._balance_rows(covariates))

    @guarded
    def plot(self, kind: str = "love", *, covariates: Names = None) -> "Figure":
        """A Matplotlib figure: "love" or "levels", and for a match "scores" or "distances".

        `covariates` adds columns to the first two.
        """
        from fastbalance.balance.analysis.plots import plot_sample

        return plot_sample(self, kind, column_names("covariates", covariates))

    def _kept_rows(self) -> Ints:
        return np.sort(np.concatenate([self.treated, self.controls]), kind="stable")

    def _added_columns(self, rows: Ints) -> dict[str, AnyArray]:
        # Every treated unit has the same number of controls, so MatchIt's weights are all 1.
        return {"weights": np.ones(len(rows))}

    # Summaries, tables and plots see the rows only through `_headcount` and `_tally`.

    def _headcount(self) -> Headcount:
        study = self._study
        n_treated = int(np.count_nonzero(study.is_treated))
        kept = (len(self.treated), len(self.controls))
        return Headcount((n_treated, study.n_units - n_treated), kept, study.n_dropped)

    def _tally(self, name: str) -> Tally:
        study = self._study
        column = study.columns.get(name)
        if column is None:
            column = study.table.column(name)
            column = column if study.kept_rows is None else column.take(study.kept_rows)
        return tally_column(column, study.is_treated, self._is_kept())

    def _is_kept(self) -> Mask:
        """For each unit of the study, whether it is in the sample."""
        kept = np.zeros(self._study.table.n_rows, np.bool_)
        kept[self.treated] = kept[self.controls] = True
        return kept if self._study.kept_rows is None else kept[self._study.kept_rows]

    def _tallies(self, further: tuple[str, ...]) -> list[Tally]:
        request = self._request
        # A caliper may be on a fitted score, which is no column.
        calipers = [x for x in (*request.caliper, *request.caliper_sd) if x in self._study.columns]
        names = (*request.covariates, *request.balance, *request.exact, *request.by, *calipers)
        return self._tally_each(list(dict.fromkeys((*names, *further))))

    def _tally_each(self, names: list[str]) -> list[Tally]:
        return [self._tally(name) for name in names]

    def _balance_rows(self, covariates: Names = None) -> Rows:
        request = self._request
        by_level = {str(name) for name in request.balance if name not in request.covariates}
        return balance_rows(self._tallies(column_names("covariates", covariates)), by_level)

    def _page(self) -> Page:
        from fastbalance.balance.analysis.page import balance_page

        return balance_page(self)

    def _summary(self) -> list[tuple[str, str]]:
        request, count = self._request, self._headcount()
        lines = [
            (group, f"{kept:,} of {total:,} kept")
            for group, kept, total in zip(
                ("Treated", "Controls"), count.after, count.before, strict=True
            )
        ]
        if count.dropped:
            lines.append(("Dropped", f"{counted(count.dropped, 'row')} with missing values"))
        if self.skipped:
            groups = counted(len(self.skipped), "infeasible group")
            lines.append(("Skipped", f"{groups}: {listing(self.skipped)}"))
        mode = request.mode if request.imbalance_penalty is None else "priced imbalance"
        lines.append(("Mode", f"{mode}, {counted(request.ratio, 'control')} per treated"))
        if request.balance:
            lines.append(("Imbalance", f"{self.imbalance:,} on {listing(request.balance, 8)}"))
        return lines


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Selection(Sample):
    """Units chosen for balance, not paired."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Matching(Sample):
    """Units chosen and paired. `pairs` has rows of (treated, control), ordered by treated."""

    pairs: Ints
    distances: Floats
    _scores: Floats | None  # each unit's propensity score, where one was used

    @guarded
    def estimate(
        self, outcome: str, *, alpha: float = 0.05, missing: str = "error"
    ) -> MatchedEffect:
        """The effect on the kept treated units, with errors clustered by matched set.

        With `missing="drop"`, a set in which any outcome is missing is left out.
        """
        if not isinstance(outcome, str | int):
            raise InputError("outcome takes the name of one column, not its values.")
        sets = np.column_stack([self.treated, self.pairs[:, 1].reshape(len(self.treated), -1)])
        effect = estimate_effect(self._outcome(outcome), sets, alpha, missing)
        asked = self._request
        alike = (*asked.exact, *asked.by, *asked.caliper, *asked.caliper_sd)
        if outcome in (*asked.covariates, *asked.balance, *alike):
            warn(f"the outcome {outcome!r} was matched on, which pulls its effect toward 0.")
        return effect

    def _outcome(self, name: str) -> Column:
        return self._study.table.column(name)

    def _tallies(self, further: tuple[str, ...]) -> list[Tally]:
        tallies = super()._tallies(further)
        name = str(self._request.propensity or self._study.table.unused_name("propensity"))
        if self._scores is None or any(tally.name == name for tally in tallies):
            return tallies
        scores = Column(name, self._scores)
        return [tally_column(scores, self._study.is_treated, self._is_kept()), *tallies]

    def _summary(self) -> list[tuple[str, str]]:
        request, total = self._request, float(self.distances.sum())
        kind = f"{'squared ' if request.squared else ''}{request.distance}"
        mean = total / max(len(self.distances), 1)
        lines = [
            *super()._summary(),
            ("Distance", f"{total:,.9g} in total, {mean:,.4g} a pair ({kind})"),
        ]
        if request.imbalance_penalty is not None:
            price = f"{request.imbalance_penalty:g} for each unit of imbalance"
            lines.append(("Objective", f"{self.objective:,.9g}, with {price}"))
        return lines

    def _added_columns(self, rows: Ints) -> dict[str, AnyArray]:
        subclass = np.empty(len(rows), np.int64)
        number = np.searchsorted(self.treated, self.pairs[:, 0]) + 1
        for side in self.pairs.T:
            subclass[np.searchsorted(rows, side)] = number
        return {**super()._added_columns(rows), "subclass": subclass}
