"""Each result as the text that a command prints."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from fastbalance.balance.analysis.plots import worst_rows
from fastbalance.balance.results import Sample
from fastbalance.base.arguments import listing
from fastbalance.cli.wording import in_flags
from fastbalance.design.inference.estimate import Estimate
from fastbalance.report.figures import short_label
from fastbalance.report.page import cell_text
from fastbalance.robust.curve import RobustCurve
from fastbalance.robust.results import RobustTest
from fastbalance.tables.periods import label_text

_MOST_PRINTED_ROWS = 25
_PRINTED_COLUMNS = ("n_pairs", "z_min", "z_max", "conclusion", "status")


def sample_text(sample: Sample, covariates: tuple[str, ...] = ()) -> str:
    """The summary, then the standardised mean differences before and after."""
    parts = (str(sample), _skipped_text(sample), _balance_text(sample, covariates))
    return "\n\n".join(part for part in parts if part)


def _skipped_text(sample: Sample) -> str:
    shown = islice(sample.skipped.items(), _MOST_PRINTED_ROWS)
    lines = (f"Skipped {listing([group])}: {reason.splitlines()[0]}" for group, reason in shown)
    return in_flags("\n".join(lines))


def _balance_text(sample: Sample, covariates: tuple[str, ...]) -> str:
    rows = sample._balance_rows(covariates)
    shown = worst_rows(rows["smd_before"], rows["smd_after"], _MOST_PRINTED_ROWS)
    if not len(shown):
        return ""
    title = "Balance, as standardised mean differences"
    if len(shown) < len(rows["covariate"]):
        title += f" (the {len(shown)} least balanced of {len(rows['covariate']):,} rows)"
    table = {"": [short_label(name) for name in rows["covariate"][shown]]}
    table |= {when: rows[f"smd_{when}"][shown].round(3).tolist() for when in ("before", "after")}
    return f"{title}\n{_text_table(table)}"


def estimate_text(found: Estimate) -> str:
    if found.by_unit is None:
        return str(found)
    names = [short_label(label_text(unit)) for unit in found.treated]
    return f"{found}\n\n{_text_table({'Unit': names, 'Effect': found.by_unit.tolist()})}"


def robust_text(result: RobustTest | RobustCurve) -> str:
    if isinstance(result, RobustTest):
        return in_flags(str(result))
    return f"{result}\n\n{_text_table({name: result[name].tolist() for name in _PRINTED_COLUMNS})}"


def _text_table(columns: Mapping[str, Sequence[Any]]) -> str:
    """Indented, with the first column to the left and the others to the right."""
    cells = [[heading, *map(cell_text, values)] for heading, values in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    return "\n".join(
        "  ".join(["", first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
        for first, *rest in zip(*cells, strict=True)
    )
