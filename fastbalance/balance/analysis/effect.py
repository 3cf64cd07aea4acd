"""The effect of treatment on the matched treated units."""

import math
from dataclasses import dataclass

import numpy as np

from fastbalance.base.arguments import check_choice, check_probability, counted, listing
from fastbalance.base.arrays import Ints
from fastbalance.base.errors import InputError, warn
from fastbalance.report.reported import Reported
from fastbalance.tables.column import Column
from fastbalance.tables.events import read_events
from fastbalance.tables.roles import as_amounts


@dataclass(frozen=True, kw_only=True, repr=False)
class MatchedEffect(Reported):
    """The mean of treated minus controls over `n_sets` matched sets, with clustered errors."""

    outcome: str
    effect: float
    std_error: float
    interval: tuple[float, float]
    p_value: float
    alpha: float
    n_sets: int

    def _summary_lines(self) -> list[tuple[str, str]]:
        low, high = self.interval
        return [
            ("Outcome", str(self.outcome)),
            ("Effect", f"{self.effect:,.6g} on {counted(self.n_sets, 'treated unit')}"),
            ("Standard error", f"{self.std_error:,.6g}, clustered by matched set"),
            (f"{100 * (1 - self.alpha):g}% interval", f"{low:,.6g} to {high:,.6g}"),
            ("p-value", f"{self.p_value:.3g}"),
        ]


def read_outcomes(column: Column) -> Column:
    """Numbers; or yes and no as 1 and 0, so that the effect is a difference in risk."""
    column = as_amounts(column)
    if column.is_categorical and (events := read_events(column)) is not None:
        return Column(column.name, events, missing=column.missing)
    column.numbers("an effect estimate")
    return column


def estimate_effect(column: Column, sets: Ints, alpha: float, missing: str) -> MatchedEffect:
    """`sets` has one row of positions for each matched set: the treated unit, then its controls."""
    from scipy.special import stdtr, stdtrit

    check_choice("missing", missing, ("error", "drop"))
    check_probability("alpha", alpha)
    column = read_outcomes(column)
    outcomes = column.numbers("an effect estimate")[_complete_sets(column, sets, missing)]
    n_sets, n_units = len(outcomes), outcomes.size
    if n_sets < 2:
        raise InputError(
            f"a standard error needs at least 2 matched sets, and there is {n_sets}. "
            "Compare the outcomes in matched_data() instead."
        )
    differences = outcomes[:, 0] - outcomes[:, 1:].mean(axis=1)
    effect = float(differences.mean())
    # With sets of one size, the sandwich for a regression on treatment reduces to the variance
    # of the sets' differences. The last factor is the usual correction for two coefficients.
    scale = float(np.abs(differences).max()) or 1.0
    variance = (differences / scale).var(ddof=1) / n_sets * (n_units - 1) / (n_units - 2)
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
    )


def _complete_sets(column: Column, sets: Ints, policy: str) -> Ints:
    if column.missing is None or not (gaps := column.missing[sets]).any():
        return sets
    where = (
        f"outcome {column.name!r} is missing or infinite in "
        f"{counted(int(gaps.sum()), 'matched row')}, at row {listing(np.sort(sets[gaps]))} "
        "(counted from 0)"
    )
    if policy != "drop":
        raise InputError(f'{where}. Pass missing="drop" to leave their matched sets out.')
    broken = gaps.any(axis=1)
    warn(f"left out {int(broken.sum()):,} of {counted(len(sets), 'matched set')}: {where}.")
    complete: Ints = sets[~broken]
    return complete
