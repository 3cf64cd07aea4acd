"""The report of a robust test or curve."""

from typing import Any

from fastbalance.base.arguments import counted
from fastbalance.base.result import Result, first_unproved
from fastbalance.report.common_sections import (
    DROPPED_REASON,
    MISSING_WORDING,
    asked_section,
    result_section,
)
from fastbalance.report.page import Page, Section
from fastbalance.robust.request import RobustRequest

_CAUTION = Section(
    "How to read this",
    "Each p-value is the one that an analyst would report who had fixed that matching before "
    "seeing the outcomes. The extremes were chosen by looking at the outcomes, so they show how "
    "much the choice of matching matters, and are not calibrated tests. A causal reading also "
    "needs no unmeasured confounding, overlap between the groups, and no interference between "
    "units.",
)


def robust_page(
    result: Result, ranges: Section, request: RobustRequest, kind: str, most: int, n_dropped: int
) -> Page:
    """`kind` is the kind of pair that is counted, of which no matching has more than `most`."""
    sections = [ranges, _asked(request), _proof(result, kind), _left_out(kind, most, n_dropped)]
    return Page("Robust test", [result_section(result), *sections, _CAUTION])


def range_section(coverage: str, figure: Any, table: dict[str, Any]) -> Section:
    plots = {"The range of Z against the critical values": figure}
    return Section("Range of Z", f"This covers {coverage}.", plots=plots, table=table)


def _asked(request: RobustRequest) -> Section:
    return asked_section(
        {
            "Treatment": request.treatment,
            "Outcome": request.outcome,
            **request.pair_limits.by_label(),
            "Own matrix of allowed pairs": request.has_admissible or None,
            "Alternative": request.alternative,
            "Missing values": MISSING_WORDING[request.missing],
        }
    )


def _proof(result: Result, kind: str) -> Section:
    verdict = f"Every extreme is proved: no allowed matching with as many {kind}s goes further."
    if unproved := first_unproved(result.stages):
        verdict = (
            f"Not proved: {unproved}. Every extreme shown is attained by an allowed matching. "
            "Another matching may go further, though none beyond the bounds."
        )
    return Section("What was proved", verdict, [("Largest gap", f"{result.gap:.4%}")])


def _left_out(kind: str, most: int, n_dropped: int) -> Section:
    text = (
        "Each matching uses only the units in its own pairs, and a unit with no allowed partner "
        f"is in none. No matching has more than {counted(most, kind)}."
    )
    dropped = (counted(n_dropped, "row"), DROPPED_REASON)
    return Section("Who was left out", text, [dropped] if n_dropped else [])
