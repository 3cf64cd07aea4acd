"""The results of `select` and `match`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, get_args

import numpy as np

from fastbalance.balance.analysis import page, plots
from fastbalance.balance.analysis.balance_table import Rows, balance_rows
from fastbalance.balance.analysis.effect import MatchedEffect, MissingOutcomes, matched_effect
from fastbalance.balance.analysis.tally import Headcount, Tally, tally_column
from fastbalance.balance.matched_sets import MatchedSets
from fastbalance.balance.request import BalanceRequest
from fastbalance.base.arguments import Names, check_choice, column_names, counted, listing
from fastbalance.base.arrays import Floats, Ints
from fastbalance.base.caching import cached_property
from fastbalance.base.errors import InputError, warn
from fastbalance.base.memory.guard import guarded
from fastbalance.base.result import Result, Stage
from fastbalance.report.common_sections import proof_section, result_section
from fastbalance.report.page import Page, Section
from fastbalance.report.reported import Reported
from fastbalance.tables.column import Column
from fastbalance.tables.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sample(Result, Reported):
    """A sample is the units that a solve kept: what a selection and a matching have in common.

    Tables, plots and effects learn who was kept, and with what weight, from `_sets` alone.
    """

    treated: Ints
    controls: Ints
    imbalance: int
    skipped: dict[Any, str]
    _study: Study
    _request: BalanceRequest
    _stages: tuple[Stage, ...]

    _holds_rows: ClassVar[bool] = True  # False where the rows stay on a cluster

    @property
    def stages(self) -> tuple[Stage, ...]:
        """Each objective in order, with its `name`, `value`, `bound`, `gap` and `proved`."""
        return self._stages

    @guarded
    def matched_data(self) -> Any:
        """Take the kept rows, with all their columns, in the table's own order.

        Returns
        -------
        table
            Of the kind that came in: pandas for a dict, and lazy for Dask. It gains the column
            ``weights``, and for a match ``subclass``, the matched set's number from 1. A name
            that the table already uses gets a suffix, as in ``weights_1``.

        Examples
        --------
        >>> people = {"treat": [1, 1, 0, 0, 0], "age": [30, 50, 31, 44, 52]}
        >>> fb.match(people, "treat", "age").matched_data()
           treat  age  weights  subclass
        0      1   30      1.0         1
        1      1   50      1.0         2
        2      0   31      1.0         1
        4      0   52      1.0         2
        """
        table, kept = self._study.table, self._sets.by_unit()
        return table.take(kept.rows, {table.unused_name(k): v for k, v in kept.columns().items()})

    @guarded
    def balance_table(self, *, covariates: Names = None) -> Any:
        """Compare the treated with the controls on each column, before and after.

        Parameters
        ----------
        covariates : str or sequence of str, optional
            Further columns to show. Every column that the solve used is always there.

        Returns
        -------
        table
            Of the kind that came in, or pandas for a dict or Dask. It has a row for each numeric
            column and for each level of the others, named in ``covariate``. Each statistic has a
            column ending in ``_before`` and a weighted one ending in ``_after``: ``smd`` (treated
            mean less control mean, over the treated SD before), ``mean_treated``,
            ``mean_control``, ``variance_ratio`` and ``ecdf_max``. The definitions are MatchIt's.

        Raises
        ------
        InputError
            If the data has no column of a name in `covariates`.

        See Also
        --------
        plot : Draws the standardised mean differences.

        Examples
        --------
        >>> people = {"treat": [1, 1, 0, 0, 0], "age": [30, 50, 31, 44, 52]}
        >>> table = fb.match(people, "treat", "age").balance_table()
        >>> table[["covariate", "smd_before", "smd_after"]].round(3)
          covariate  smd_before  smd_after
        0       age      -0.165     -0.106
        """
        return self._study.table.like(self._balance_rows(covariates))

    @guarded
    def plot(self, kind: plots.PlotKind = "love", *, covariates: Names = None) -> "Figure":
        """Draw the balance before and after, or the distances within pairs.

        Parameters
        ----------
        kind : {"love", "levels", "scores", "distances"}, default "love"
            "love" shows each absolute standardised mean difference, and "levels" the units at
            each level of the `balance` columns. A match also has "scores", both groups'
            propensity scores, and "distances", a histogram over the pairs.
        covariates : str or sequence of str, optional
            Further columns to show, in "love" and "levels".

        Returns
        -------
        matplotlib.figure.Figure
            A figure that needs no display, and that pyplot does not know of.

        Raises
        ------
        InputError
            If this result has nothing of that kind to draw, or the ``plot`` extra is missing.

        Examples
        --------
        >>> people = {"treat": [1, 1, 0, 0, 0], "age": [30, 50, 31, 44, 52]}
        >>> fb.match(people, "treat", "age").plot().get_suptitle()
        'Covariate balance'
        """
        further, request = column_names("covariates", covariates), self._request
        check_choice("kind", kind, get_args(plots.PlotKind))
        if kind == "love":
            return plots.love_plot(self._balance_rows(further))
        if kind == "levels":
            names = (*request.balance, *further) or (*request.pair_limits.exact, *request.by)
            return plots.levels_plot(self._tally_each(list(dict.fromkeys(names))))
        return self._plot_of_pairs(kind)

    def _plot_of_pairs(self, kind: str) -> "Figure":
        raise InputError(f'a selection has no {kind}. Use kind="love" or kind="levels".')

    @cached_property
    def _sets(self) -> MatchedSets:
        return MatchedSets.of_sample(self.treated, self.controls)

    def _weighted_units(self) -> tuple[Ints, Floats]:
        kept = self._sets.by_unit()
        return kept.units(self._study.kept_rows), kept.weights

    def _headcount(self) -> Headcount:
        study = self._study
        n_treated = int(np.count_nonzero(study.is_treated))
        kept = (len(self.treated), len(self.controls))
        return Headcount((n_treated, study.n_units - n_treated), kept, study.n_dropped)

    def _tally_each(self, names: list[str]) -> list[Tally]:
        study, kept = self._study, self._weighted_units()
        return [tally_column(self._column(name), study.is_treated, *kept) for name in names]

    def _column(self, name: str) -> Column:
        """The units' values in any column of the table."""
        study = self._study
        if name in study.columns:
            return study.columns[name]
        column = study.table.column(name)
        return column if study.kept_rows is None else column.take(study.kept_rows)

    def _tallies(self, further: tuple[str, ...]) -> list[Tally]:
        request = self._request
        # A caliper may be on a fitted score, which is no column.
        calipers = [x for x in request.pair_limits.calipers if x in self._study.columns]
        names = (
            *request.covariates,
            *request.balance,
            *request.pair_limits.exact,
            *request.by,
            *calipers,
        )
        return self._tally_each(list(dict.fromkeys((*names, *further))))

    def _balance_rows(self, covariates: Names = None) -> Rows:
        request = self._request
        by_level = {str(name) for name in request.balance if name not in request.covariates}
        return balance_rows(self._tallies(column_names("covariates", covariates)), by_level)

    def _page(self, covariates: tuple[str, ...] = ()) -> Page:
        request, study = self._request, self._study
        kept = self._weighted_units()[0] if self._holds_rows else None
        why = page.why_treated_left(request, self.stages[0].proved)
        rows, balanced = self._balance_rows(covariates), self._tally_each([*request.balance])
        sections = [
            result_section(self),
            page.request_section(request, study.treatment),
            proof_section(self, page.aim_text(request)),
            page.left_out_section(self._headcount(), self.skipped, why, study, kept),
            *page.balance_sections(rows, balanced),
        ]
        return Page("Balanced selection", sections)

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


def result_facts(
    stages: tuple[Stage, ...], method: str, imbalance: int, skipped: dict[Any, str]
) -> dict[str, Any]:
    """The fields of a sample that say what was proved. They follow its last stage."""
    return {
        "status": "optimal" if stages[-1].proved else "feasible",
        "objective": stages[-1].value,
        "bound": stages[-1].bound,
        "gap": stages[-1].gap,
        "method": method,
        "imbalance": imbalance,
        "skipped": skipped,
        "_stages": stages,
    }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Selection(Sample):
    """A selection is a set of treated and control units, chosen for balance and not paired.

    `select` returns it.

    Attributes
    ----------
    treated, controls : ndarray of int
        The kept rows of each group, as rising positions in `data`, counted from 0.
    imbalance : int
        The sum, over the levels of each `balance` column, of the absolute difference between
        `ratio` times the kept treated and the kept controls, within each `by` group.
    skipped : dict
        The reason for each `by` group that was left out as infeasible, by the group's label.
    status : {"optimal", "feasible"}
        "optimal" only if every stage is proved. A "feasible" answer still meets every constraint.
    stages : tuple of Stage
        Each objective in order, with its value, bound and gap, and whether it is proved.
    objective : float
        The treated units kept under ``mode="subset"``, and otherwise the imbalance.
    bound : float
        No selection that meets the constraints has a better `objective`. Under ``mode="refined"``
        that holds only among those with the same imbalance on each column: read `stages` instead.
    gap : float
        The difference of `objective` and `bound`, over the larger of their sizes.
    method : str
        What solved the problem, in words.
    seconds : float
        The elapsed time of the solve.

    See Also
    --------
    Matching : Units that are also paired.

    Examples
    --------
    >>> people = {"treat": [1, 1, 1, 0, 0, 0], "site": ["a", "b", "c", "a", "b", "d"]}
    >>> found = fb.select(people, "treat", "site")
    >>> found.treated, found.controls, found.status
    (array([0, 1]), array([3, 4]), 'optimal')
    """


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Matching(Sample):
    """A matching is a set of kept units, in which each treated unit is paired with its controls.

    `match` returns it.

    Attributes
    ----------
    treated, controls : ndarray of int
        The kept rows of each group, as rising positions in `data`, counted from 0.
    pairs : ndarray of int, shape (n_pairs, 2)
        The positions in `data` of each pair's treated unit and control, in order of treated.
    distances : ndarray of float
        The distance within each of `pairs`.
    imbalance : int
        The sum, over the levels of each `balance` column, of the absolute difference between
        `ratio` times the kept treated and the kept controls, within each `by` group.
    skipped : dict
        The reason for each `by` group that was left out as infeasible, by the group's label.
    status : {"optimal", "feasible"}
        "optimal" only if every stage is proved. A "feasible" answer still meets every constraint.
    stages : tuple of Stage
        Each objective in order, with its value, bound and gap, and whether it is proved.
    objective : float
        The total distance, plus the price of any imbalance under `imbalance_penalty`.
    bound : float
        No matching that is as good in the earlier stages has a lower `objective`. So a small
        `gap` says nothing of how many treated units could be kept: read `stages` for that.
    gap : float
        The difference of `objective` and `bound`, over the larger of their sizes.
    method : str
        What solved the problem, in words.
    seconds : float
        The elapsed time of the solve.

    See Also
    --------
    Selection : Units that are balanced but not paired.

    Examples
    --------
    >>> people = {"treat": [1, 1, 0, 0, 0], "age": [30, 50, 31, 44, 52]}
    >>> found = fb.match(people, "treat", "age", distance="euclidean")
    >>> found.pairs.tolist(), found.distances.tolist(), found.status
    ([[0, 2], [1, 4]], [1.0, 2.0], 'optimal')
    """

    pairs: Ints
    distances: Floats
    _scores: Floats | None  # each unit's propensity score, where one was used

    @guarded
    def estimate(
        self, outcome: str, *, alpha: float = 0.05, missing: MissingOutcomes = "error"
    ) -> MatchedEffect:
        """Estimate the effect of treatment on the kept treated units.

        This is a weighted regression of the outcome on treatment in the matched data, with errors
        clustered by matched set. It is causal only if the matched columns cover every confounder.

        Parameters
        ----------
        outcome : str
            A column of numbers, or of yes and no, which gives a difference in risk.
        alpha : float, default 0.05
            One less the confidence level of the interval.
        missing : {"error", "drop"}, default "error"
            "drop" leaves out, with a warning, each set in which an outcome is missing or infinite.

        Returns
        -------
        MatchedEffect
            The effect, with its standard error, interval and p-value.

        Raises
        ------
        InputError
            If the outcome is not numeric, or is missing in a matched row under "error", or fewer
            than two sets are left.

        Examples
        --------
        >>> people = {"treat": [1, 1, 0, 0], "age": [30, 50, 31, 52], "pay": [12, 24, 10, 20]}
        >>> fb.match(people, "treat", "age").estimate("pay").effect
        3.0
        """
        if not isinstance(outcome, str | int):
            raise InputError("outcome takes the name of one column, not its values.")
        effect = matched_effect(self._outcome(outcome), self._sets, alpha, missing)
        asked = self._request
        alike = (*asked.pair_limits.exact, *asked.by, *asked.pair_limits.calipers)
        if outcome in (*asked.covariates, *asked.balance, *alike):
            warn(f"the outcome {outcome!r} was matched on, which pulls its effect toward 0.")
        return effect

    @cached_property
    def _sets(self) -> MatchedSets:
        return MatchedSets.of_sample(self.treated, self.controls, self.pairs)

    def _outcome(self, name: str) -> Column:
        return self._study.table.column(name)

    def _tallies(self, further: tuple[str, ...]) -> list[Tally]:
        tallies = super()._tallies(further)
        name = str(self._request.propensity or self._study.table.unused_name("propensity"))
        if self._scores is None or any(tally.name == name for tally in tallies):
            return tallies
        scores = Column(name, self._scores)
        return [tally_column(scores, self._study.is_treated, *self._weighted_units()), *tallies]

    def _plot_of_pairs(self, kind: str) -> "Figure":
        if kind == "distances":
            return plots.distances_plot(self.distances)
        return plots.scores_plot(self._scores, self._study.is_treated, *self._weighted_units())

    def _page(self, covariates: tuple[str, ...] = ()) -> Page:
        sections = super()._page(covariates).sections
        drawn = {"Histogram of the distances within pairs": self.plot("distances")}
        if self._scores is not None:
            drawn["Propensity scores before and after"] = self.plot("scores")
        return Page("Matched sample", [*sections, Section("Pairs", plots=drawn)])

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
