"""The report of a design."""

from typing import Any

import numpy as np

from fastbalance.design.fitted import FittedSet
from fastbalance.design.plots import design_figure
from fastbalance.report.common_sections import asked_section, proof_section, result_section
from fastbalance.report.page import Page, Section
from fastbalance.tables.periods import label_text

_AIM = (
    "The aim was the least mean squared gap between the treated units and their synthetic "
    "control, plus the penalty times the sum of squared weights."
)


def design_page(design: FittedSet) -> Page:
    fit = (
        "The weights were fitted on these periods, so the gap here understates the error of an "
        "experiment. Power is measured on periods that are held out."
    )
    plots = {"Treated units and their synthetic control": design_figure(design, "fit")}
    weights = {"The largest weights on each side": design_figure(design, "weights")}
    sections = [
        result_section(design),
        _asked(design),
        proof_section(design, _AIM),
        _left_out(design),
        Section("Fit", fit, plots=plots),
        Section("Weights", plots=weights, table=_weights_table(design)),
    ]
    if design.alternatives:
        sections.append(Section("Next best designs", table=_alternatives_table(design)))
    return Page("Experiment design", sections)


def design_sections(design: FittedSet) -> list[Section]:
    """What the report of an estimate says of its design."""
    return [result_section(design, "Design"), _asked(design), proof_section(design, _AIM)]


def _asked(design: FittedSet) -> Section:
    request, layout = design._request, design._layout
    constraints, names = request.constraints, list(map(label_text, design.units))
    sizes = dict.fromkeys(map(str, constraints.n_treated or ["any number"]))
    return asked_section(
        {
            "Unit": layout.unit,
            "Time": layout.time,
            "Outcome": layout.outcome,
            "Units to treat": " to ".join(sizes),
            "Estimator": request.estimator,
            "Non-negative weights": request.nonnegative,
            "Penalty": request.penalty or "default",
            "Scaled by unit": request.scale_units,
            "Must be treated": [names[at] for at in constraints.include],
            "Budget": constraints.budget,
            "Share of the outcome": constraints.share and "{:g} to {:g}".format(*constraints.share),
            "Not both treated": [f"{names[a]} and {names[b]}" for a, b in constraints.conflicts],
        }
    )


def _left_out(design: FittedSet) -> Section:
    facts = [("Panel", note) for note in design._panel.notes]
    if excluded := design._request.constraints.exclude:
        names = ", ".join(label_text(design._panel.units[at]) for at in excluded)
        facts.append(("Controls only, as asked", names))
    text = "" if design._panel.notes else "Every unit and period of the panel was used as given."
    return Section("Who was left out", text, facts)


def _weights_table(design: FittedSet) -> dict[str, Any]:
    contrast, units, treated = design.contrast, design.units, set(design._positions)
    order = sorted(range(len(units)), key=lambda at: (at not in treated, -abs(contrast[at])))
    table = {
        "Unit": [label_text(units[at]) for at in order],
        "Role": ["treated" if at in treated else "control" for at in order],
        "Weight": [contrast[at] if at in treated else -contrast[at] for at in order],
    }
    cost = design._request.constraints.cost
    return table if cost is None else table | {"Cost": np.array(cost)[order]}


def _alternatives_table(design: FittedSet) -> dict[str, Any]:
    others = design.alternatives
    return {
        "Treated": [", ".join(map(label_text, other.treated)) for other in others],
        "Objective": [f"{other.objective:,.10g}" for other in others],
        "Status": [other.status for other in others],
    }
