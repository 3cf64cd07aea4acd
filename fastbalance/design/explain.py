"""Why no set meets the constraints, or why the one chosen may fit badly."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from fastbalance.base.arguments import counted, listing
from fastbalance.base.errors import InfeasibleError, TimeLimitError
from fastbalance.design.request import Constraints
from fastbalance.design.search.by_scip import any_allowed_set
from fastbalance.design.search.objective import unit_scales
from fastbalance.design.search.rules import set_rules, size_range
from fastbalance.runtime.run import Run
from fastbalance.tables.panel import Panel

_ROUNDING = 1e-12  # as filled or averaged values have
_LIFTED: dict[str, dict[str, Any]] = {
    "budget": {"cost": None, "budget": None},
    "share": {"share": None},
    "conflicts": {"conflicts": ()},
}


def why_infeasible(constraints: Constraints, panel: Panel, run: Run) -> InfeasibleError:
    blocking = _blocking(constraints, panel, run)
    low, high = size_range(constraints, panel)
    size = counted(low, "unit") if low == high else f"{low} to {high} units"
    given = " and ".join(name for name in ("include", "exclude") if getattr(constraints, name))
    return InfeasibleError(
        f"no set of {size} meets {' and '.join(blocking)}{' together' * (len(blocking) > 1)}"
        f"{f', given {given}' if given else ''}. "
        f"Loosen {' or '.join(blocking)}, or change n_treated."
    )


def _blocking(constraints: Constraints, panel: Panel, run: Run) -> list[str]:
    """The fewest constraints that block together."""
    in_force = [name for name in _LIFTED if getattr(constraints, name) not in (None, ())]
    with suppress(TimeLimitError):  # the full list is still true
        for kept in (c for size in range(1, len(in_force)) for c in combinations(in_force, size)):
            loosened = constraints
            for name in _LIFTED.keys() - kept:
                loosened = replace(loosened, **_LIFTED[name])
            if any_allowed_set(set_rules(loosened, panel), run) is None:
                return list(kept)
    return in_force


def constant_units(panel: Panel, treated: Iterable[int]) -> list[Any]:
    """Those of these units whose outcome never varies. One period cannot tell."""
    if len(panel.periods) < 2:
        return []
    series = ((panel.units[at], panel.outcomes[at]) for at in treated)
    return [unit for unit, row in series if np.ptp(row) <= _ROUNDING * np.abs(row).max()]


def constant_text(units: list[Any]) -> str:
    subject = "treated unit {} has" if len(units) == 1 else "treated units {} each have"
    return f"{subject.format(listing(units, most=len(units)))} the same outcome in every period"


def constant_note(panel: Panel, treated: Iterable[int], where: str = "") -> str | None:
    """A warning if a treated unit's outcome never varies, as in a market that is closed."""
    if not (units := constant_units(panel, treated)):
        return None
    return (
        f"{where}{constant_text(units)}. Such a unit is easy to fit, but it may be closed or "
        "unreported, and then can show no effect. Drop such units from the panel, or name them "
        "in exclude."
    )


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
