"""The sections of the report on a selection or a match."""

from typing import Any

import numpy as np

from fastbalance.balance.analysis.balance_table import Rows
from fastbalance.balance.analysis.plots import levels_plot, love_plot, worst_rows
from fastbalance.balance.analysis.tally import Headcount, Tally
from fastbalance.balance.request import BalanceRequest
from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import Ints
from fastbalance.report.common_sections import DROPPED_REASON, MISSING_WORDING, asked_section
from fastbalance.report.page import MOST_TABLE_ROWS, Section
from fastbalance.tables.study import Study

_AIMS = {
    "fine": "keep every treated unit with no imbalance",
    "near-fine": "keep every treated unit with the least imbalance",
    "refined": "keep every treated unit with the least imbalance on each nested crossing in turn",
    "subset": "keep the most treated units with no imbalance",
}
_MOST_LISTED = 50


def aim_text(request: BalanceRequest) -> str:
    is_match = request.distance is not None
    if request.imbalance_penalty is not None:
        return "The aim was the least total distance plus the price of imbalance."
    if is_match and not request.balance:
        kept = "the most treated units" if request.mode == "subset" else "every treated unit"
        return f"The aim was to match {kept} at the least total distance."
    return f"The aim was to {_AIMS[request.mode]}{', then the least total distance' * is_match}."


def request_section(request: BalanceRequest, treatment: str) -> Section:
    return asked_section(
        {
            "Treatment": treatment,
            "Covariates": request.covariates,
            "Balance on": request.balance,
            "Mode": request.mode if request.imbalance_penalty is None else None,
            "Controls per treated": request.ratio,
            "Distance": request.distance and f"{'squared ' * request.squared}{request.distance}",
            "Own scores": request.propensity,
            **request.pair_limits.by_label(),
            "Separately by": request.by,
            "Price of imbalance": request.imbalance_penalty,
            "Missing values": MISSING_WORDING[request.missing],
        }
    )


def left_out_section(
    count: Headcount, skipped: dict[Any, str], why: str, study: Study, kept: Ints | None
) -> Section:
    """`why` explains a loss of treated units. Without the `kept` units, no rows are listed."""
    treated, controls = np.subtract(count.before, count.after).tolist()
    facts = []
    if count.dropped:
        reasons = [DROPPED_REASON]
        if kept is not None and study.kept_rows is not None:
            reasons.append(_rows_text(np.delete(np.arange(study.table.n_rows), study.kept_rows)))
        facts.append((counted(count.dropped, "row"), " ".join(reasons)))
    if treated:
        reasons = [why] if why else []
        if skipped:
            reasons.append("Some groups were skipped, as listed below.")
        if kept is not None:
            units = np.setdiff1d(np.flatnonzero(study.is_treated), kept, assume_unique=True)
            reasons.append(_rows_text(study.rows(units)))
        reasons.append("Conclusions hold for the kept treated units only.")
        facts.append((counted(treated, "treated unit"), " ".join(reasons)))
    if controls:
        facts.append((counted(controls, "control"), "Not needed for the kept treated units."))
    table = {"Skipped group": [listing([x]) for x in skipped], "Reason": list(skipped.values())}
    text = "" if treated else "Every treated unit with usable data was kept."
    return Section("Who was left out", text, facts, table=table if skipped else {})


def why_treated_left(request: BalanceRequest, is_proved: bool) -> str:
    """`is_proved` is about the first stage alone, which under "subset" is the number kept."""
    if request.mode != "subset":
        return ""
    if is_proved:
        return "No larger sample meets the constraints."
    return "A larger sample may meet the constraints, but the search found none."


def _rows_text(positions: Ints) -> str:
    return f"Rows of the data, counted from 1: {listing(positions + 1, _MOST_LISTED)}."


def balance_sections(rows: Rows, balanced: list[Tally]) -> list[Section]:
    if not (n_rows := len(rows["covariate"])):
        return []
    text = (
        "A standardised mean difference (SMD) is the treated mean less the control mean, over the "
        "treated group's standard deviation before. Below 0.1 in size is usually thought good."
    )
    shown = worst_rows(rows["smd_before"], rows["smd_after"], MOST_TABLE_ROWS)
    if len(shown) < n_rows:
        text += f" The table holds the {len(shown):,} least balanced of {n_rows:,} rows."
    table = {_heading(name): values[shown] for name, values in rows.items()}
    for name in ("SMD before", "SMD after"):
        table[name] = table[name].round(3)
    plots = {"Standardised mean differences before and after": love_plot(rows)}
    sections = [Section("Balance", text, plots=plots, table=table)]
    if balanced:
        plots = {"Units at each level before and after": levels_plot(balanced)}
        sections.append(Section("Level counts", plots=plots))
    return sections


def _heading(name: str) -> str:
    words = name.replace("_", " ").capitalize()
    return words.replace("Smd", "SMD").replace("Ecdf max", "Largest eCDF gap")
