"""A gap between treated and controls that is older than the experiment, and passes for effect."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import Floats
from fastbalance.design.inference.experiment import Experiment

# A mean gap counts if it is this many times the gap's SD from period to period. On real panels,
# taking out a smaller one did about as much harm as good. A gap drifts more once the fit ends.
_STEADY_WHILE_FITTED = 1.5
_STEADY_SINCE = 5.0
_STANDARD_ERRORS = 4.0
_LEAST_SHARE_OF_EFFECT = 0.05
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class PriorGap:
    """Mean `gaps` over the `n_periods` before the start, and the `effects` that include them.

    The first of each is for the treated as a whole. The rest are those of `units`, for per-unit.
    """

    gaps: Floats
    effects: Floats
    units: tuple[Any, ...]
    n_periods: int

    def summary_lines(self) -> list[tuple[str, str]]:
        whole = (
            f"{self.gaps[0]:,.6g} in the {counted(self.n_periods, 'period')} before the "
            "experiment. The effect includes it, as the weights have no intercept"
        )
        return [
            ("Gap before", whole),
            ("Net effect", f"{self.effects[0] - self.gaps[0]:,.6g}, less that gap (not tested)"),
            *(("Gap by unit", text) for text in self._by_unit()),
        ]

    def warning(self, scale_units: bool) -> str:
        by_unit = "".join(f" The {text}." for text in self._by_unit())
        return (
            f"treated and controls already differed by {self.gaps[0]:,.6g} on average in the "
            f"{counted(self.n_periods, 'period')} before the experiment. The weights have no "
            f"intercept, so the effect of {self.effects[0]:,.6g} includes that gap; net of it the "
            f"effect is {self.effects[0] - self.gaps[0]:,.6g}.{by_unit} To test the net effect, "
            "subtract from each unit's outcomes its mean over those periods, design again on them "
            f"with the same treated units in include{' and no scale_units' * scale_units}, and "
            "estimate from that design."
        )

    def _by_unit(self) -> list[str]:
        return [
            f"unit {listing([unit])} had a gap of {gap:,.6g} before, so its effect of "
            f"{effect:,.6g} is {effect - gap:,.6g} net"
            for unit, gap, effect in zip(self.units, self.gaps[1:], self.effects[1:], strict=True)
        ]


def find_prior_gap(
    experiment: Experiment, weights: Floats, treated: Sequence[Any]
) -> PriorGap | None:
    """Looks between the fit and the start, then at all periods since the fit began.

    With a row of `weights` for each of `treated`, gaps that cancel in the mean are found too.
    """
    if len(experiment.fitted) < 2:  # nothing shows how much a gap varies
        return None
    rows = np.vstack([weights.mean(axis=0), weights]) if len(weights) > 1 else weights
    gaps, fitted, start = rows @ experiment.outcomes, experiment.fitted, experiment.start
    effects = gaps[:, start:].mean(axis=1)
    rounding = _ROUNDING * (np.abs(rows) @ np.abs(experiment.outcomes[:, fitted])).mean(axis=1)
    least = np.maximum(_LEAST_SHARE_OF_EFFECT * np.abs(effects), rounding)
    fitted_sd = gaps[:, fitted].std(axis=1, ddof=1)
    for first, steady in ((fitted.max() + 1, _STEADY_SINCE), (fitted.min(), _STEADY_WHILE_FITTED)):
        if not (n_periods := int(start - first)):
            continue
        means = gaps[:, first:start].mean(axis=1)
        sd = np.maximum(gaps[:, first:start].std(axis=1), fitted_sd)
        noise = sd * max(steady, _STANDARD_ERRORS / math.sqrt(n_periods))
        if (counts := np.abs(means) > np.maximum(noise, least)).any():
            own = np.flatnonzero(counts[1:]).tolist()
            shown = [0, *(at + 1 for at in own)]
            return PriorGap(
                means[shown], effects[shown], tuple(treated[at] for at in own), n_periods
            )
    return None
