"""A total among a panel's units, which would move with the treated units if it were a control."""

from collections.abc import Collection
from itertools import compress
from typing import Any

import numpy as np

from fastbalance.base.arguments import listing
from fastbalance.base.arrays import Floats, Mask
from fastbalance.base.errors import warn
from fastbalance.tables.periods import label_text
from fastbalance.tables.text.totals import HINT_OF_A_TOTAL, ROUNDING, summary_label

_FEWEST_TO_ADD_UP = 3  # units, and periods, before a sum counts as no accident
_LEAST_SHARE = 0.98


def find_total_units(outcomes: Floats, units: tuple[Any, ...], known: Collection[Any]) -> Mask:
    """The units that total the others, by their label or by their values. None of the `known`."""
    texts, kept = list(map(label_text, units)), set(map(label_text, known))
    is_free = np.array([text not in kept for text in texts], np.bool_)
    labelled = is_free & np.array([bool(summary_label([text])) for text in texts], np.bool_)
    values = np.where(np.abs(outcomes) < 1e150, outcomes, 0.0)
    whole, others = values[~labelled].sum(axis=0), np.count_nonzero(~labelled)

    totals = np.zeros(len(units), np.bool_)
    if others > _FEWEST_TO_ADD_UP and np.count_nonzero(whole) >= _FEWEST_TO_ADD_UP:
        adds_up = _near_the_sum(values, whole, ROUNDING)
        # A total may count what a unit failed to report, or have a gap of its own.
        complete = np.isfinite(outcomes[~labelled]).all(axis=0)
        if np.count_nonzero(whole[complete]) >= _FEWEST_TO_ADD_UP and not complete.all():
            adds_up = _near_the_sum(values[:, complete], whole[complete], ROUNDING)
        # Of two equal units among empty ones, each is the sum of the others.
        if np.count_nonzero(adds_up & ~labelled) == 1:
            totals = adds_up & is_free & ~labelled
        elif not adds_up.any():
            near = _near_the_sum(values, whole, 1 - _LEAST_SHARE)
            for at in np.flatnonzero(is_free & ~labelled):
                is_hinted = HINT_OF_A_TOTAL.search(texts[at])
                if near[at] or (is_hinted and _covers(outcomes[at], whole - values[at])):
                    warn(
                        f"unit {listing([units[at]])} looks like a total of the others, but was "
                        "read as a unit. Remove it if it is not one."
                    )
    if not labelled.any():
        return totals
    whole -= values[totals].sum(axis=0)
    subtotals = values[labelled].sum(axis=0)
    if others > 1 and any(_covers(row, whole) for row in (*outcomes[labelled], subtotals)):
        return totals | labelled
    warn(
        f"unit {listing(compress(units, labelled))} is labelled as a total or an average, but was "
        "read as a unit. Remove it if it is not one."
    )
    return totals


def _near_the_sum(values: Floats, whole: Floats, share: float) -> Mask:
    """The units that are half of the `whole` in every period, and so the sum of the others."""
    return np.asarray((np.abs(2 * values - whole) <= share * np.abs(values)).all(axis=1))


def _covers(total: Floats, whole: Floats) -> bool:
    """A total may also count places that the table does not list."""
    present = np.isfinite(total)
    total, whole = total[present], whole[present]
    agrees = np.abs(total - whole) <= ROUNDING * np.abs(whole)
    return bool(
        whole.any() and (agrees.all() or ((whole >= 0) & (total >= _LEAST_SHARE * whole)).all())
    )
