"""`fastbalance select` and `fastbalance match`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from itertools import islice
from typing import Any

import click

import fastbalance as fb
from fastbalance.arguments import listing
from fastbalance.balance.effect import check_alpha, read_outcomes
from fastbalance.balance.results import Sample
from fastbalance.cli.command import Command, best_answer, in_flags
from fastbalance.cli.inputs import Columns, read_options, warn_of_padded_numbers
from fastbalance.cli.options import (
    SOLVER_FLAGS,
    Flags,
    file_options,
    given,
    group,
    many,
    output_options,
    pair_options,
    solver_options,
    study_options,
)
from fastbalance.cli.outputs import announce, check_outputs, deliver, proof_facts, text_table
from fastbalance.errors import InputError
from fastbalance.report.balance_page import balance_page
from fastbalance.report.balance_plots import worst_rows
from fastbalance.report.common_sections import result_section
from fastbalance.report.figures import short_label
from fastbalance.report.page import Page
from fastbalance.result import Summarised
from fastbalance.tables.files.cluster import open_on_cluster, write_from_cluster
from fastbalance.tables.files.matrix import read_matrix
from fastbalance.tables.table import Table

_SHARED_FLAGS = ("treated", "missing", "mode", "ratio", "on_infeasible", *SOLVER_FLAGS)
_MOST_PRINTED_ROWS = 25

_sample_options = group(
    click.option("--ratio", type=int, help="Controls for each treated unit.  [default: 1]"),
    many("--by", "COLUMNS", "Solve each group of these on its own."),
    click.option(
        "--on-infeasible", metavar="raise|skip", help="For a --by group.  [default: raise]"
    ),
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on this Dask cluster. FILE is Parquet, and --out a new folder.",
    ),
)
_last_options = group(output_options("the kept rows"), solver_options, file_options)


@click.command(cls=Command)
@click.argument("file")
@study_options
@many("--balance", "COLUMNS", "Balance the levels of each of these.", required=True)
@click.option("--mode", metavar="subset|fine|near-fine|refined", help="[default: subset]")
@many("--covariates", "COLUMNS", "Show these in the balance table as well.")
@_sample_options
@_last_options
def select(**flags: Any) -> None:
    """Choose treated and control rows with balanced levels.

    FILE is CSV, TSV, Parquet, Excel or Stata, or a folder of Parquet files.

    \b
    Example:
      fastbalance select people.csv --treatment treat --balance race,educ --out kept.csv
    """
    with _opened(flags) as columns:
        arguments = _shared_arguments(columns, flags)
        shown = columns.several(flags["covariates"])
        selection = best_answer(fb.select, columns.table(flags), **arguments)
        _deliver_sample(selection, flags, tuple(shown))


@click.command(cls=Command)
@click.argument("file")
@study_options
@many("--covariates", "COLUMNS", "Measure the distance on these.")
@many("--balance", "COLUMNS", "Balance the levels of each of these.")
@click.option("--mode", metavar="fine|near-fine|refined|subset", help="[default: fine]")
@click.option(
    "--distance",
    metavar="NAME|FILE",
    help="mahalanobis, robust_mahalanobis, scaled_euclidean, euclidean, propensity or logit; "
    "or a treated-by-controls matrix in a .npy or .npz file.  [default: mahalanobis]",
)
@click.option("--squared", is_flag=True, help="Square each pair's distance.")
@click.option("--propensity", metavar="COLUMN", help="Your own scores, in place of fitted ones.")
@pair_options
@click.option("--imbalance-penalty", type=float, help="A price for each unit of imbalance.")
@click.option("--outcome", metavar="COLUMN", help="Also estimate the effect on this.")
@click.option("--alpha", type=float, help="For the effect's interval.  [default: 0.05]")
@_sample_options
@_last_options
def match(**flags: Any) -> None:
    """Pair treated with control rows at the least distance.

    FILE is CSV, TSV, Parquet, Excel or Stata, or a folder of Parquet files.

    \b
    Example:
      fastbalance match people.csv --treatment treat --covariates age,educ \\
          --balance race --mode subset --out matched.csv --report report.html
    """
    if flags["alpha"] is not None:
        check_alpha(flags["alpha"])
        if not flags["outcome"]:
            raise InputError("--alpha sets the interval of an effect, so it needs --outcome.")
    with _opened(flags) as columns:
        arguments = _shared_arguments(columns, flags) | columns.pair_rules(flags, scores=True)
        arguments |= given(flags, "distance", "squared", "imbalance_penalty")
        if "." in arguments.get("distance", ""):
            arguments["distance"] = read_matrix(arguments["distance"])
        if flags["propensity"]:
            arguments["propensity"] = columns.one(flags["propensity"])
        covariates = columns.several(flags["covariates"])
        outcome = flags["outcome"] and columns.one(flags["outcome"])
        table = columns.table(flags)
        if not flags["scheduler"]:
            warn_of_padded_numbers(table, covariates, flags)
            if outcome:
                read_outcomes(Table(table).column(outcome))  # fails now, not after a long solve
        matching = best_answer(fb.match, table, covariates=covariates or None, **arguments)
        effect = None
        if outcome:
            missing = "error" if flags["missing"] in (None, "error") else "drop"
            effect = matching.estimate(outcome, missing=missing, **given(flags, "alpha"))
        _deliver_sample(matching, flags, effect=effect)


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
    table |= {stage: rows[f"smd_{stage}"][shown].round(3).tolist() for stage in ("before", "after")}
    return f"{title}\n{text_table(table)}"


def sample_facts(sample: Sample) -> dict[str, Any]:
    count = sample._headcount()
    return proof_facts(sample) | {
        "n_treated": count.after[0],
        "n_controls": count.after[1],
        "imbalance": sample.imbalance,
        "n_dropped": count.dropped,
        "skipped": sample.skipped,
    }


@contextmanager
def _opened(flags: Flags) -> Iterator[Columns]:
    check_outputs(flags, out_is_table=not flags["scheduler"])
    if not flags["scheduler"]:
        yield Columns.of_file(flags)
        return
    with open_on_cluster(flags["file"], flags["scheduler"], read_options(flags), flags["out"]) as x:
        yield Columns(x)


def _shared_arguments(columns: Columns, flags: Flags) -> Flags:
    return {
        "treatment": columns.one(flags["treatment"]),
        "balance": columns.several(flags["balance"]),
        "by": columns.several(flags["by"]) or None,
        **given(flags, *_SHARED_FLAGS),
    }


def _deliver_sample(
    sample: Sample, flags: Flags, covariates: tuple[str, ...] = (), effect: Any = None
) -> None:
    effects: list[Summarised] = [effect] if effect else []

    def page() -> Page:
        made = balance_page(sample, covariates)
        first, *rest = made.sections
        return replace(
            made, sections=[first, *(result_section(x, "Effect") for x in effects), *rest]
        )

    if flags["scheduler"] and flags["out"]:
        write_from_cluster(sample.matched_data(), flags["out"])
        announce(flags["out"])
    deliver(
        flags,
        text=lambda: "\n\n".join([sample_text(sample, covariates), *map(str, effects)]),
        facts=sample_facts(sample) | (asdict(effect) if effect else {}),
        page=page,
        table=None if flags["scheduler"] else sample.matched_data,
    )
