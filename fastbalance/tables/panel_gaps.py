"""What to do about the unit-periods of a panel that have no outcome."""

from itertools import compress
from typing import Any, Literal, get_args

import numpy as np

from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import Floats, Mask
from fastbalance.base.errors import InputError
from fastbalance.tables.periods import label_text

GapPolicy = Literal["error", "drop", "drop-periods", "fill", "zero"]
GAP_POLICIES = get_args(GapPolicy)
_MOST_NAMED = 5

Labels = tuple[Any, ...]


def cell_names(marked: Mask, units: Labels, periods: Labels) -> str:
    """The first few marked cells: "'FL' in 1990, 'TX' in 1991 and 3 more"."""
    cells = np.flatnonzero(marked)
    rows, columns = np.divmod(cells[:_MOST_NAMED], len(periods))
    named = ", ".join(
        f"{listing([units[row]])} in {label_text(periods[column])}"
        for row, column in zip(rows, columns, strict=True)
    )
    return named + (f" and {len(cells) - _MOST_NAMED:,} more" if len(cells) > _MOST_NAMED else "")


def settle_gaps(
    outcomes: Floats, units: Labels, periods: Labels, policy: str
) -> tuple[Floats, Labels, Labels, str | None]:
    """The complete panel, and a sentence on what was done to get it."""
    gaps = ~np.isfinite(outcomes)
    if not gaps.any():
        return outcomes, units, periods, None
    where = f"{counted(int(gaps.sum()), 'unit-period')} with a missing or infinite outcome"
    where += f" ({cell_names(gaps, units, periods)})"
    if policy == "error":
        raise InputError(
            f'the panel has {where}. Pass missing="drop" to leave those units out, '
            '"drop-periods" to leave those periods out, "fill" to interpolate, or "zero".'
        )
    if policy == "zero":
        return np.where(gaps, 0.0, outcomes), units, periods, f"put 0 in {where}."
    if policy == "fill":
        return _interpolated(outcomes, gaps, units), units, periods, f"interpolated {where}."
    axis, noun, labels = (1, "unit", units) if policy == "drop" else (0, "period", periods)
    lost = np.asarray(gaps.any(axis=axis))
    names = listing(map(label_text, compress(labels, lost)))
    note = f"left out {counted(int(lost.sum()), noun)} ({names}), for {where}."
    kept = tuple(compress(labels, ~lost))
    if len(kept) <= axis:
        raise InputError(
            f'too few {noun}s are complete: the panel has {where}. Try missing="fill".'
        )
    if policy == "drop":
        return outcomes[~lost], kept, periods, note
    return np.ascontiguousarray(outcomes[:, ~lost]), units, kept, note


def _interpolated(outcomes: Floats, gaps: Mask, units: Labels) -> Floats:
    filled = outcomes.copy()
    for row in np.flatnonzero(gaps.any(axis=1)):
        known = np.flatnonzero(~gaps[row])
        if not len(known):
            raise InputError(
                f"unit {listing([units[row]])} has no outcome to interpolate from. Remove it."
            )
        filled[row] = np.interp(np.arange(gaps.shape[1]), known, outcomes[row, known])
    return filled
