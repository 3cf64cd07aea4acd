"""`fastbalance robust`."""

from typing import Any

import click
import numpy as np

import fastbalance as fb
from fastbalance.base.errors import InputError
from fastbalance.cli.command import Command, best_answer
from fastbalance.cli.facts import robust_facts
from fastbalance.cli.inputs import Columns
from fastbalance.cli.options import (
    SOLVER_FLAGS,
    Flags,
    file_options,
    given,
    many,
    output_options,
    pair_options,
    solver_options,
    study_options,
)
from fastbalance.cli.outputs import check_outputs, deliver
from fastbalance.cli.summaries import robust_text
from fastbalance.cli.values import read_counts
from fastbalance.files.matrix import read_matrix
from fastbalance.robust.curve import RobustCurve
from fastbalance.robust.results import RobustTest

_SHARED_FLAGS = ("treated", "missing", "alternative", "alpha", *SOLVER_FLAGS)


@click.command(cls=Command)
@click.argument("file")
@study_options
@click.option("--outcome", required=True, metavar="COLUMN", help="Test the effect on this.")
@click.option("--test", type=click.Choice(["z", "mcnemar"]), help="[default: z]")
@many(
    "--n-pairs",
    "N",
    "Pairs in each matching. Several, as 35,55 or 10:90:5, give a curve.  [default: the most]",
)
@click.option("--curve", is_flag=True, help="Every number of pairs, or 100 spread evenly.")
@click.option("--n-discordant", type=int, help="For McNemar's test.  [default: the most]")
@pair_options
@click.option(
    "--admissible", metavar="FILE", help="Allowed pairs, treated by controls: .npy or .npz."
)
@click.option("--alternative", metavar="two-sided|greater|less", help="[default: two-sided]")
@click.option("--alpha", type=float, help="The level for the conclusion.  [default: 0.05]")
@click.option("--formulation", metavar="exact|qip", help="qip is a surrogate.  [default: exact]")
@output_options("the rows of both extreme matchings, or a curve's table")
@solver_options
@file_options
def robust(**flags: Any) -> None:
    """Find the range of a test statistic over every allowed matching.

    FILE is CSV, TSV, Parquet, Excel, Stata, SAS, SPSS or R data, or a folder of Parquet files.

    \b
    Example:
      fastbalance robust days.csv --treatment mist --outcome rentals \\
          --exact season,year --caliper temp=2 --n-pairs 55 --report report.html
    """
    solve, arguments = _choose_test(flags)
    check_outputs(flags)
    columns = Columns.of_file(flags)
    arguments |= {name: columns.one(flags[name]) for name in ("treatment", "outcome")}
    arguments |= columns.pair_rules(flags) | given(flags, *_SHARED_FLAGS)
    if flags["admissible"]:
        arguments["admissible"] = read_matrix(flags["admissible"])
    result = best_answer(solve, columns.table, **arguments)
    deliver(
        flags,
        text=lambda: robust_text(result),
        facts=robust_facts(result),
        page=result._page,
        table=lambda: (
            result.table
            if isinstance(result, RobustCurve)
            else _rows(result, columns, flags["out"])
        ),
    )


def _choose_test(flags: Flags) -> tuple[Any, Flags]:
    counts = read_counts(flags["n_pairs"])
    if flags["n_discordant"] is not None and flags["test"] == "z":
        raise InputError("--n-discordant is for --test mcnemar. The Z test takes --n-pairs.")
    if flags["n_discordant"] is not None or flags["test"] == "mcnemar":
        if counts or flags["curve"] or flags["formulation"]:
            raise InputError(
                "--n-pairs, --curve and --formulation are for the Z test. "
                "McNemar's test takes --n-discordant."
            )
        return fb.robust_mcnemar_test, given(flags, "n_discordant")
    arguments = given(flags, "formulation")
    if flags["curve"] or len(counts) > 1:
        return fb.robust_z_curve, arguments | {"n_pairs": counts or None}
    return fb.robust_z_test, arguments | {"n_pairs": counts[0] if counts else None}


def _rows(test: RobustTest, columns: Columns, out: str) -> Any:
    """Each pair's two rows together, marked with their extreme and their pair."""
    added = {
        "extreme": np.repeat(["min", "max"], 2 * test.n_pairs),
        "subclass": np.tile(np.repeat(np.arange(test.n_pairs) + 1, 2), 2),
    }
    return columns.whole_rows(np.append(test.min.pairs, test.max.pairs), added, out)
