"""The sections that the reports of all three families share."""

from collections.abc import Mapping

from fastbalance.base.result import Result, Stage, Summarised, first_unproved
from fastbalance.report.page import Section

MISSING_WORDING = {
    "error": "none allowed",
    "drop": "rows left out",
    "indicator": "kept, as a level of their own or as the mean with a flag",
}
DROPPED_REASON = "A column in use had a missing or infinite value."


def result_section(result: Summarised, title: str = "Result") -> Section:
    return Section(title, facts=result._summary_lines())


def asked_section(settings: Mapping[str, object]) -> Section:
    """The settings that were given."""
    texts = ((label, _setting_text(value)) for label, value in settings.items())
    return Section("What was asked", facts=[(label, text) for label, text in texts if text])


def proof_section(result: Result, aim: str) -> Section:
    """`aim` says what the solver sought, as a sentence."""
    verdict = "This answer is proved optimal: none that meets the constraints does better."
    if unproved := first_unproved(result.stages):
        verdict = f"This answer meets the constraints but is not proved optimal: {unproved}."
    facts = [(x.name[0].upper() + x.name[1:], _stage_text(x, unproved)) for x in result.stages]
    return Section("What was proved", f"{verdict} {aim}".strip(), facts)


def _stage_text(stage: Stage, unproved: Stage | None) -> str:
    text = f"{stage.value:,.10g}, {'proved' if stage.proved else 'not proved'}"
    if unproved and not stage.proved and stage != unproved:
        # Its own gap may be tiny while the answer is far from the best.
        return f"{text}, since an earlier aim ({unproved.name}) is not"
    return f"{text}; bound {stage.bound:,.10g}, gap {stage.gap:.4%}"


def _setting_text(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name}: {_setting_text(item)}" for name, item in value.items())
    if isinstance(value, tuple | list):
        return ", ".join(map(_setting_text, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None else str(value)
