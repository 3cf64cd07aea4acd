"""The report of a selection or a match."""

import numpy as np

from fastbalance.balance.analysis.plots import love_plot, plot_sample, worst_rows
from fastbalance.balance.request import Request
from fastbalance.balance.results import Matching, Sample
from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import Ints
from fastbalance.report.common_sections import (
    DROPPED_REASON,
    MISSING_WORDING,
    asked_section,
    proof_section,
    result_section,
)
from fastbalance.report.page import MOST_TABLE_ROWS, Page, Section

_AIMS = {
    "fine": "keep every treated unit with no imbalance",
    "near-fine": "keep every treated unit with the least imbalance",
    "refined": "keep every treated unit with the least imbalance on each nested crossing in turn",
    "subset": "keep the most treated units with no imbalance",
}
_MOST_LISTED = 50


def balance_page(sample: Sample, covariates: tuple[str, ...] = ()) -> Page:
    is_match = isinstance(sample, Matching)
    sections = [
        result_section(sample),
        _asked(sample),
        proof_section(sample, _aim(sample._request, is_match)),
        _left_out(sample),
        *_balance(sample, covariates),
    ]
    if isinstance(sample, Matching):
        plots = {"Histogram of the distances within pairs": plot_sample(sample, "distances")}
        if sample._scores is not None:
            plots["Propensity scores before and after"] = plot_sample(sample, "scores")
        sections.append(Section("Pairs", plots=plots))
    return Page("Matched sample" if is_match else "Balanced selection", sections)


def _aim(request: Request, is_match: bool) -> str:
    if request.imbalance_penalty is not None:
        return "The aim was the least total distance plus the price of imbalance."
    if is_match and not request.balance:
        kept = "the most treated units" if request.mode == "subset" else "every treated unit"
        return f"The aim was to match {kept} at the least total distance."
    return f"The aim was to {_AIMS[request.mode]}{', then the least total distance' * is_match}."


def _asked(sample: Sample) -> Section:
    request = sample._request
    return asked_section(
        {
            "Treatment": sample._study.treatment,
            "Covariates": request.covariates,
            "Balance on": request.balance,
            "Mode": request.mode if request.imbalance_penalty is None else None,
            "Controls per treated": request.ratio,
            "Distance": request.distance and f"{'squared ' * request.squared}{request.distance}",
            "Own scores": request.propensity,
            "Exact on": request.exact,
            "Calipers": request.caliper,
            "Calipers in SDs": request.caliper_sd,
            "Separately by": request.by,
            "Price of imbalance": request.imbalance_penalty,
            "Missing values": MISSING_WORDING[request.missing],
        }
    )


def _left_out(sample: Sample) -> Section:
    count, study = sample._headcount(), sample._study
    treated, controls = np.subtract(count.before, count.after).tolist()
    facts = []
    if count.dropped:
        reasons = [DROPPED_REASON]
        if sample._holds_rows and study.kept_rows is not None:
            reasons.append(_rows_text(np.delete(np.arange(study.table.n_rows), study.kept_rows)))
        facts.append((counted(count.dropped, "row"), " ".join(reasons)))
    if treated:
        facts.append((counted(treated, "treated unit"), _why_treated_left(sample)))
    if controls:
        facts.append((counted(controls, "control"), "Not needed for the kept treated units."))
    skipped = {
        "Skipped group": [listing([group]) for group in sample.skipped],
        "Reason": list(sample.skipped.values()),
    }
    text = "" if treated else "Every treated unit with usable data was kept."
    return Section("Who was left out", text, facts, table=skipped if sample.skipped else {})


def _why_treated_left(sample: Sample) -> str:
    study, reasons = sample._study, []
    if sample._request.mode == "subset" and sample.status == "optimal":
        reasons.append("No larger sample meets the constraints.")
    elif sample._request.mode == "subset":
        reasons.append("No larger sample that meets the constraints was found.")
    if sample.skipped:
        reasons.append("Some groups were skipped, as listed below.")
    if sample._holds_rows:
        units = np.flatnonzero(study.is_treated & ~sample._is_kept())
        reasons.append(_rows_text(study.rows(units)))
    return " ".join([*reasons, "Conclusions hold for the kept treated units only."])


def _rows_text(positions: Ints) -> str:
    return f"Rows of the data, counted from 1: {listing(positions + 1, _MOST_LISTED)}."


def _balance(sample: Sample, covariates: tuple[str, ...]) -> list[Section]:
    rows = sample._balance_rows(covariates)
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
    if sample._request.balance:
        plots = {"Units at each level before and after": plot_sample(sample, "levels")}
        sections.append(Section("Level counts", plots=plots))
    return sections


def _heading(name: str) -> str:
    words = name.replace("_", " ").capitalize()
    return words.replace("Smd", "SMD").replace("Ecdf max", "Largest eCDF gap")
