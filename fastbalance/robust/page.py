"""The report of a robust test or curve."""

from typing import Any

from fastbalance.base.arguments import counted
from fastbalance.report.common_sections import (
    DROPPED_REASON,
    MISSING_WORDING,
    asked_section,
    result_section,
)
from fastbalance.report.page import Page, Section
from fastbalance.robust.curve import RobustCurve
from fastbalance.robust.results import RobustTest

_HEADINGS = {
    "n_pairs": "Pairs",
    "z_min": "Least Z",
    "z_max": "Greatest Z",
    "p_at_min": "p at least Z",
    "p_at_max": "p at greatest Z",
    "conclusion": "Conclusion",
    "status": "Status",
}
_CAUTION = Section(
    "How to read this",
    "Each p-value is the one that an analyst would report who had fixed that matching before "
    "seeing the outcomes. The extremes were chosen by looking at the outcomes, so they show how "
    "much the choice of matching matters, and are not calibrated tests. A causal reading also "
    "needs no unmeasured confounding, overlap between the groups, and no interference between "
    "units.",
)


def robust_page(result: RobustTest | RobustCurve) -> Page:
    table: dict[str, Any]
    if isinstance(result, RobustCurve):
        first = result.tests[0]
        table = {heading: result[name] for name, heading in _HEADINGS.items()}
    else:
        first, extremes = result, (result.min, result.max)
        table = {
            "Extreme": ["Least", "Greatest"],
            "Z": [extreme.z for extreme in extremes],
            "p": [extreme.p_value for extreme in extremes],
            "Bound": [extreme.bound for extreme in extremes],
            "Status": [extreme.status for extreme in extremes],
        }
    plots = {"The range of Z against the critical values": result.plot()}
    return Page(
        "Robust test",
        [
            result_section(result),
            Section(
                "Range of Z", f"This covers {result._coverage_text()}.", plots=plots, table=table
            ),
            _asked(first),
            _proof(result, first._counted_kind()),
            _left_out(first),
            _CAUTION,
        ],
    )


def _asked(test: RobustTest) -> Section:
    request = test._request
    return asked_section(
        {
            "Treatment": request.treatment,
            "Outcome": request.outcome,
            "Exact on": request.exact,
            "Calipers": request.caliper,
            "Calipers in SDs": request.caliper_sd,
            "Own matrix of allowed pairs": request.has_admissible or None,
            "Alternative": request.alternative,
            "Missing values": MISSING_WORDING[request.missing],
        }
    )


def _proof(result: RobustTest | RobustCurve, kind: str) -> Section:
    verdict = f"Every extreme is proved: no allowed matching with as many {kind}s goes further."
    if result.status != "optimal":
        verdict = (
            "Every extreme shown is attained by an allowed matching, but not all are proved. "
            "Another matching may go further, though none beyond the bounds."
        )
    return Section("What was proved", verdict, [("Largest gap", f"{result.gap:.4%}")])


def _left_out(test: RobustTest) -> Section:
    text = (
        "Each matching uses only the units in its own pairs, and a unit with no allowed partner "
        f"is in none. No matching has more than {counted(test.most_pairs, test._counted_kind())}."
    )
    dropped = (counted(test.n_dropped, "row"), DROPPED_REASON)
    return Section("Who was left out", text, [dropped] if test.n_dropped else [])
