"""A treated set with its weights: what a design's summary, plots, page and file are made from."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import Floats
from fastbalance.base.result import Result
from fastbalance.design.explain import constant_text, constant_units
from fastbalance.design.request import DesignRequest
from fastbalance.tables.panel import Panel
from fastbalance.tables.panel_table import Layout
from fastbalance.tables.periods import label_text

_PENALTY_SOURCES: dict[float | str | None, str] = {None: " (default)", "cv": " (cross-validated)"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FittedSet(Result):
    """The values of a design. `Design` describes them, and adds what a user can do with them."""

    penalty: float
    weights: Floats
    alternatives: tuple["FittedSet", ...] = ()
    _positions: tuple[int, ...]  # of the treated units
    _rank: int
    _panel: Panel
    _layout: Layout
    _request: DesignRequest

    _objective_name: ClassVar[str] = "penalised error"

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


def _names(design: FittedSet) -> str:
    return listing(design.treated, most=20)
