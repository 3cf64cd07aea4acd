"""The effect of treatment on the matched treated units."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from fastbalance.balance.matched_sets import MatchedSets
from fastbalance.base.arguments import check_choice, check_probability, counted, listing
from fastbalance.base.arrays import Ints, Mask
from fastbalance.base.errors import InputError, warn
from fastbalance.report.reported import Reported
from fastbalance.tables.column import Column
from fastbalance.tables.roles import as_amounts, read_events

MissingOutcomes = Literal["error", "drop"]


@dataclass(frozen=True, kw_only=True, repr=False)
class MatchedEffect(Reported):
    """A matched effect is the weighted mean outcome of the treated less that of their controls.

    `Matching.estimate` returns it.

    Attributes
    ----------
    outcome : str
        The column that was compared.
    effect : float
        Treated less controls, in the outcome's units; for yes and no, a difference in risk.
    std_error : float
        The standard error of `effect`, clustered by matched set.
    interval : tuple of float
        The two-sided confidence interval, from Student's t on ``n_sets - 1`` degrees of freedom.
    p_value : float
        The two-sided p-value for no effect, from the same distribution.
    alpha : float
        One less the interval's confidence level.
    n_sets : int
        The matched sets that were used, which excludes any dropped for a missing outcome.

    Examples
    --------
    >>> people = {"treat": [1, 1, 0, 0], "age": [30, 50, 31, 52], "pay": [12, 24, 10, 20]}
    >>> found = fb.match(people, "treat", "age").estimate("pay")
    >>> found.effect, round(found.std_error, 3), found.n_sets
    (3.0, 1.225, 2)
    """

    outcome: str
    effect: float
    std_error: float
    interval: tuple[float, float]
    p_value: float
    alpha: float
    n_sets: int
    _n_treated: int

    def _summary_lines(self) -> list[tuple[str, str]]:
        low, high = self.interval
        return [
            ("Outcome", str(self.outcome)),
            ("Effect", f"{self.effect:,.6g} on {counted(self._n_treated, 'treated unit')}"),
            ("Standard error", f"{self.std_error:,.6g}, clustered by matched set"),
            (f"{100 * (1 - self.alpha):g}% interval", f"{low:,.6g} to {high:,.6g}"),
            ("p-value", f"{self.p_value:.3g}"),
        ]


def read_outcome(column: Column) -> Column:
    """Numbers; or yes and no as 1 and 0, so that the effect is a difference in risk."""
    column = as_amounts(column)
    if column.is_categorical and (events := read_events(column)) is not None:
        return Column(column.name, events, missing=column.missing)
    column.numbers("an effect estimate")
    return column


def matched_effect(
    column: Column, matched: MatchedSets, alpha: float, missing: MissingOutcomes
) -> MatchedEffect:
    """A weighted regression on treatment, with errors clustered by set. `column` has every row."""
    from scipy.special import stdtr, stdtrit

    check_choice("missing", missing, get_args(MissingOutcomes))
    check_probability("alpha", alpha)
    if (sets := matched.by_unit().sets) is None:
        raise InputError(
            "clustered errors need matched sets that share no unit. "
            "Fit a weighted model to matched_data() instead."
        )
    column = read_outcome(column)
    used = _in_complete_sets(column, matched.rows, sets, missing)
    outcomes, weights = column.numbers("an effect estimate")[matched.rows], matched.weights
    slots = (2 * sets + matched.is_treated)[used]
    totals, sums = (
        np.bincount(slots, x[used]).reshape(-1, 2) for x in (weights, weights * outcomes)
    )
    totals, sums = (x.compress(totals[:, 1] > 0, axis=0) for x in (totals, sums))
    n_sets, n_units = len(totals), len(slots)
    if n_sets < 2:
        raise InputError(
            f"a standard error needs at least 2 matched sets, and there is {n_sets}. "
            "Compare the outcomes in matched_data() instead."
        )
    # A set holds the same share of either group's weight. So the coefficient is a weighted mean of
    # the sets' differences, and the sandwich reduces to their scatter about it.
    differences, set_weights = np.diff(sums / totals)[:, 0], totals[:, 1]
    effect = float(np.average(differences, weights=set_weights))
    scale = float(np.abs(differences).max()) or 1.0
    residuals = differences / scale - np.average(differences / scale, weights=set_weights)
    correction = n_sets / (n_sets - 1) * (n_units - 1) / (n_units - 2)  # for two coefficients
    variance = correction * np.square(residuals * set_weights / set_weights.sum()).sum()
    std_error = scale * math.sqrt(variance)
    if std_error > 0:
        p_value = 2 * float(stdtr(n_sets - 1, -abs(effect) / std_error))
    else:
        warn(f"every matched set has the same difference in {column.name!r}, so its error is 0.")
        p_value = float(effect == 0)
    margin = -float(stdtrit(n_sets - 1, alpha / 2)) * std_error
    return MatchedEffect(
        outcome=column.name,
        effect=effect,
        std_error=std_error,
        interval=(effect - margin, effect + margin),
        p_value=p_value,
        alpha=float(alpha),
        n_sets=n_sets,
        _n_treated=int(np.count_nonzero(matched.is_treated & used)),
    )


def _in_complete_sets(column: Column, rows: Ints, sets: Ints, policy: MissingOutcomes) -> Mask:
    if column.missing is None or not (gaps := column.missing[rows]).any():
        return np.ones(len(rows), np.bool_)
    where = (
        f"outcome {column.name!r} is missing or infinite in "
        f"{counted(int(gaps.sum()), 'matched row')}, at row {listing(rows[gaps])} "
        "(counted from 0)"
    )
    if policy != "drop":
        raise InputError(f'{where}. Pass missing="drop" to leave their matched sets out.')
    broken = np.bincount(sets, gaps) > 0
    warn(f"left out {int(broken.sum()):,} of {counted(len(broken), 'matched set')}: {where}.")
    return ~broken[sets]
