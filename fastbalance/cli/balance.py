"""`fastbalance select` and `fastbalance match`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import click

import fastbalance as fb
from fastbalance.balance.analysis.effect import MatchedEffect, MissingOutcomes, read_outcome
from fastbalance.balance.matching.distances.embedding import SCORE_DISTANCES
from fastbalance.balance.results import Sample
from fastbalance.base.arguments import check_probability
from fastbalance.base.errors import InputError
from fastbalance.cli.command import Command, best_answer
from fastbalance.cli.facts import sample_facts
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
from fastbalance.cli.outputs import check_outputs, deliver
from fastbalance.cli.printing import announce
from fastbalance.cli.summaries import sample_text
from fastbalance.files.matrix import read_matrix
from fastbalance.files.on_cluster import open_on_cluster, write_from_cluster
from fastbalance.report.common_sections import result_section
from fastbalance.report.page import Page
from fastbalance.tables.table import Table

_SHARED_FLAGS = ("treated", "missing", "mode", "ratio", "on_infeasible", *SOLVER_FLAGS)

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

    FILE is CSV, TSV, Parquet, Excel, Stata, SAS, SPSS or R data, or a folder of Parquet files.

    \b
    Example:
      fastbalance select people.csv --treatment treat --balance race,educ --out kept.csv
    """
    with _opened(flags) as columns:
        arguments = _shared_arguments(columns, flags)
        shown = columns.several(flags["covariates"])
        selection = best_answer(fb.select, columns.table, **arguments)
        _deliver_sample(selection, columns, flags, tuple(shown))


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

    FILE is CSV, TSV, Parquet, Excel, Stata, SAS, SPSS or R data, or a folder of Parquet files.

    \b
    Example:
      fastbalance match people.csv --treatment treat --covariates age,educ \\
          --balance race --mode subset --out matched.csv --report report.html
    """
    if flags["alpha"] is not None:
        check_probability("alpha", flags["alpha"])
        if not flags["outcome"]:
            raise InputError("--alpha sets the interval of an effect, so it needs --outcome.")
    with _opened(flags) as columns:
        arguments = _shared_arguments(columns, flags) | _distance_arguments(columns, flags)
        covariates = columns.several(flags["covariates"])
        outcome = flags["outcome"] and columns.one(flags["outcome"])
        table = columns.table
        if not flags["scheduler"]:
            # The match warns where a fitted score hides a column, so it must know of those.
            hidden = {*SCORE_DISTANCES} & {*columns.source.names} - {*table.columns}
            table = table.assign(**dict.fromkeys(hidden, 0))
            warn_of_padded_numbers(table, covariates, columns.text)
            if outcome:
                read_outcome(Table(table).column(outcome))  # fails now, not after a long solve
        matching = best_answer(fb.match, table, covariates=covariates or None, **arguments)
        effect = None
        if outcome:
            missing: MissingOutcomes = "error" if flags["missing"] in (None, "error") else "drop"
            effect = matching.estimate(outcome, missing=missing, **given(flags, "alpha"))
        _deliver_sample(matching, columns, flags, effect=effect)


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
        "balance": columns.several(flags["balance"], are_keys=True),
        "by": columns.several(flags["by"], are_keys=True) or None,
        **given(flags, *_SHARED_FLAGS),
    }


def _distance_arguments(columns: Columns, flags: Flags) -> Flags:
    arguments = columns.pair_rules(flags, scores=True)
    arguments |= given(flags, "distance", "squared", "imbalance_penalty")
    if "." in arguments.get("distance", ""):
        arguments["distance"] = read_matrix(arguments["distance"])
    if flags["propensity"]:
        arguments["propensity"] = columns.one(flags["propensity"])
    return arguments


def _deliver_sample(
    sample: Sample,
    columns: Columns,
    flags: Flags,
    covariates: tuple[str, ...] = (),
    effect: MatchedEffect | None = None,
) -> None:
    effects = [effect] if effect else []

    def page() -> Page:
        made = sample._page(covariates)
        first, *rest = made.sections
        return replace(
            made, sections=[first, *(result_section(x, "Effect") for x in effects), *rest]
        )

    def table() -> Any:
        kept = sample._sets.by_unit()
        return columns.whole_rows(kept.rows, kept.columns(), flags["out"])

    if flags["scheduler"] and flags["out"]:
        write_from_cluster(sample.matched_data(), flags["out"])
        announce(flags["out"])
    deliver(
        flags,
        text=lambda: "\n\n".join([sample_text(sample, covariates), *map(str, effects)]),
        facts=sample_facts(sample, effect),
        page=page,
        table=None if flags["scheduler"] else table,
    )
