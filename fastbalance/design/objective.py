"""From outcomes and a penalty to the scaled objective that the solvers take."""

from typing import Any

import numpy as np

from fastbalance.arguments import check_amount, listing
from fastbalance.arrays import Floats
from fastbalance.errors import InputError
from fastbalance.tables.panel import Panel

# Past this ratio of squared outcomes to penalty, double precision has lost the penalty.
_LARGEST_RATIO = 1e20


def default_penalty(outcomes: Floats) -> float:
    """Each unit's variance over time, averaged. Exactly 0 if no unit varies."""
    return float((outcomes - outcomes[:, :1]).var(axis=1).mean())


def read_penalty(penalty: Any, outcomes: Floats) -> float:
    if penalty is not None:
        return check_amount("penalty", penalty, allow_zero=False)
    default = default_penalty(outcomes)
    if default <= 0:
        cause = "there is one period" if outcomes.shape[1] == 1 else "no unit varies over time"
        raise InputError(
            f"the default penalty is 0, because {cause}. Give penalty=, a number above 0: "
            "the variance that you expect in one unit's outcome from period to period."
        )
    return default


def scaled_outcomes(outcomes: Floats, penalty: float) -> Floats:
    centred = outcomes - outcomes.mean(axis=0)
    # A second pass removes what rounding left of a large mean.
    centred -= centred.mean(axis=0)
    least = float(np.abs(centred).max()) ** 2 / _LARGEST_RATIO
    if penalty < least:
        raise InputError(
            f"a penalty of {penalty:.3g} is lost in rounding beside these outcomes. "
            f"Give penalty={10 * least:.1g} or more."
        )
    scaled: Floats = centred / (np.sqrt(penalty) * np.sqrt(outcomes.shape[1]))
    return scaled


def unit_scales(outcomes: Floats, scale_units: bool) -> Floats:
    """A column of what each unit is divided by: its mean size, or 1."""
    if not scale_units:
        return np.ones((len(outcomes), 1))
    sizes = np.abs(outcomes).mean(axis=1, keepdims=True)
    return np.where(sizes > 0, sizes, 1.0)


def outlier_note(panel: Panel, treated: list[int], scale_units: bool) -> str | None:
    """A warning if a treated unit lies above every control, or below, in every period."""
    outcomes = panel.outcomes / unit_scales(panel.outcomes, scale_units)
    controls = np.delete(outcomes, treated, axis=0)
    above = (outcomes[treated] > controls.max(axis=0)).all(axis=1)
    below = (outcomes[treated] < controls.min(axis=0)).all(axis=1)
    if not (above | below).any():
        return None
    outside = [panel.units[treated[at]] for at in np.flatnonzero(above | below)]
    subject = "treated unit {} lies" if len(outside) == 1 else "treated units {} each lie"
    scaling = "" if scale_units else ", or pass scale_units=True to scale each unit by its mean"
    return (
        f"{subject.format(listing(outside))} outside the range of every control in every period, "
        f"where no average of controls can follow. Name such units in exclude{scaling}."
    )
