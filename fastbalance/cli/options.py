"""Groups of flags that several subcommands take."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

_F = TypeVar("_F", bound=Callable[..., Any])
Flags = dict[str, Any]


def group(*decorators: Callable[[Any], Any]) -> Callable[[_F], _F]:
    def apply(command: _F) -> _F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def many(flag: str, metavar: str, help: str, **settings: Any) -> Callable[[_F], _F]:
    """A flag that takes a list, separated by commas or by giving the flag again."""
    return click.option(flag, multiple=True, metavar=metavar, help=help, **settings)


def given(flags: Flags, *names: str) -> Flags:
    """Those of the named flags that were given, so that the library's defaults hold otherwise."""
    return {name: flags[name] for name in names if flags[name] is not None}


RUN_FLAGS = ("threads", "progress", "seed")
SOLVER_FLAGS = ("backend", "time_limit", "max_gap", *RUN_FLAGS)
PANEL_FLAGS = ("missing", "repeated", "date_order")
PERMUTATION_FLAGS = ("alpha", "permutations", "n_permutations")

study_options = group(
    click.option("--treatment", required=True, metavar="COLUMN", help="The column of two groups."),
    click.option(
        "--treated",
        metavar="VALUE",
        help="Its treated value, unless it is 1, yes, true or treated.",
    ),
    click.option(
        "--missing",
        metavar="error|drop|indicator",
        help="What to do with missing values in the columns used.  [default: error]",
    ),
)

pair_options = group(
    many("--exact", "COLUMNS", "Paired units must agree on these."),
    many("--caliper", "COLUMN=WIDTH", "The most a pair may differ, in the column's units."),
    many("--caliper-sd", "COLUMN=WIDTH", "The same, in standard deviations."),
)

panel_options = group(
    click.option("--unit", metavar="COLUMN", help="The units. Alone, if each row is a unit."),
    click.option("--time", metavar="COLUMN", help="The periods. Alone, if each row is a period."),
    click.option("--outcome", metavar="COLUMN", help="The outcome, in a long panel."),
    click.option(
        "--missing",
        metavar="error|drop|drop-periods|fill|zero",
        help="For unit-periods with no outcome.  [default: error]",
    ),
    click.option(
        "--repeated", metavar="error|sum|mean", help="For those with several.  [default: error]"
    ),
)

permutation_options = group(
    click.option("--alpha", type=float, help="The test's level.  [default: 0.05]"),
    click.option("--permutations", metavar="auto|cyclic|independent", help="[default: auto]"),
    click.option("--n-permutations", type=int, help="The most to use.  [default: 199]"),
    click.option("--scheduler", metavar="ADDRESS", help="Spread the work over this Dask cluster."),
)

run_options = group(
    click.option("--threads", type=int, help="[default: all usable cores]"),
    click.option("--seed", type=int, help="For random draws.  [default: 0]"),
    click.option(
        "--progress/--no-progress",
        default=None,
        help="A bar on standard error.  [default: on a terminal]",
    ),
)

solver_options = group(
    click.option("--backend", metavar="auto|native|scip|lemon", help="[default: auto]"),
    click.option(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="Stop with the best answer so far; inf for never.  [default: 60 for hard problems]",
    ),
    click.option(
        "--max-gap",
        type=float,
        metavar="SHARE",
        help="End a search once every stage is this close to its bound; 0.01 is 1%.  [default: 0]",
    ),
    run_options,
)

file_options = group(
    many("--text", "COLUMNS", "Read these as text, whatever they look like."),
    many("--numbers", "COLUMNS", "Read these as numbers, even with leading zeros."),
    many("--missing-values", "TEXT", "A further spelling of missing, such as -99. Repeatable."),
    click.option("--encoding", metavar="NAME", help="Such as cp1252.  [default: detected]"),
    click.option("--separator", metavar="MARK", help="One character, or tab.  [default: detected]"),
    click.option("--decimal", metavar=".|,", help="The decimal mark.  [default: detected]"),
    click.option("--date-order", metavar="dmy|mdy", help="For dates like 01/02/2024."),
    click.option("--header-row", type=int, metavar="N", help="The line of column names, from 1."),
    click.option("--sheet", metavar="NAME|N", help="A workbook's sheet."),
)

report_options = group(
    click.option("--report", metavar="PAGE.html", help="Write a self-contained report."),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object, not a summary."),
)


def output_options(content: str) -> Callable[[_F], _F]:
    return group(
        click.option(
            "--out", metavar="FILE", help=f"Write {content}: .csv, .tsv, .csv.gz, .parquet, .xlsx."
        ),
        click.option(
            "--formula-guard/--no-formula-guard",
            default=True,
            help="In CSV, put ' before text that a spreadsheet would run.  [default: on]",
        ),
        report_options,
    )
