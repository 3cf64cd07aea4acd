"""`fastbalance design` and `fastbalance estimate`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

import fastbalance as fb
from fastbalance.cli.command import Command, best_answer
from fastbalance.cli.inputs import cluster_executor, split_list
from fastbalance.cli.options import (
    SOLVER_FLAGS,
    Flags,
    file_options,
    given,
    group,
    many,
    output_options,
    solver_options,
)
from fastbalance.cli.outputs import announce, check_outputs, deliver, proof_facts, text_table
from fastbalance.cli.panel_inputs import (
    PANEL_COLUMNS,
    PanelFile,
    cost_column,
    read_conflicts,
    read_costs,
    read_numbers,
    read_sizes,
)
from fastbalance.design.inference import Estimate
from fastbalance.design.results import Design
from fastbalance.errors import InputError
from fastbalance.report.design_page import design_page, estimate_page
from fastbalance.report.figures import short_label
from fastbalance.tables.periods import label_text
from fastbalance.tables.table import pandas_table

if TYPE_CHECKING:
    from fastbalance.design.power import Power

_READING_FLAGS = ("missing", "repeated", "date_order")
_TEST_FLAGS = ("alpha", "permutations", "n_permutations")
_RUN_FLAGS = ("threads", "progress", "seed")

_panel_options = group(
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
_test_options = group(
    click.option("--alpha", type=float, help="The test's level.  [default: 0.05]"),
    click.option("--permutations", metavar="auto|cyclic|independent", help="[default: auto]"),
    click.option("--n-permutations", type=int, help="The most to use.  [default: 199]"),
    click.option("--scheduler", metavar="ADDRESS", help="Spread the work over this Dask cluster."),
)


@click.command(cls=Command)
@click.argument("file")
@_panel_options
@click.option("--n-treated", required=True, metavar="K|LOW-HIGH|any", help="Units to treat.")
@click.option("--estimator", metavar="two-way|one-way|per-unit", help="[default: two-way]")
@click.option("--penalty", metavar="NUMBER|cv", help="[default: the units' mean variance]")
@click.option("--nonnegative/--no-nonnegative", default=None, help="For weights.  [default: on]")
@click.option("--scale-units", is_flag=True, help="Divide each unit by its mean size.")
@many("--include", "UNITS", "These must be treated.")
@many("--exclude", "UNITS", "These may not be treated, and still serve as controls.")
@click.option("--cost", metavar="COLUMN|FILE|UNIT=COST,...", help="What treating each unit costs.")
@click.option("--budget", type=float, help="The most that the treated units may cost.")
@click.option("--share", metavar="LOW,HIGH", help="The treated share of the total outcome.")
@many("--conflicts", "UNIT:UNIT", "Pairs that may not both be treated.")
@click.option("--top", type=int, help="How many of the best designs to list.  [default: 1]")
@click.option("--periods", type=int, help="Also give the power of an experiment this long.")
@_test_options
@click.option("--save", metavar="DESIGN.json", help="Keep the design, for `fastbalance estimate`.")
@output_options("each unit's role and weight")
@solver_options
@file_options
def design(**flags: Any) -> None:
    """Choose which units of a panel to treat.

    FILE holds outcomes from before the experiment, long or wide: CSV, TSV, Parquet, Excel or Stata.

    \b
    Example:
      fastbalance design sales.csv --unit city --time week --outcome sales \\
          --n-treated 5 --periods 4 --save design.json --report design.html
    """
    if flags["periods"] is None and given(flags, *_TEST_FLAGS):
        raise InputError("--alpha and the permutations are for power, so they need --periods.")
    if flags["save"] is None and str(flags["out"]).lower().endswith(".json"):
        flags["save"], flags["out"] = flags["out"], None
    check_outputs(flags | {"cost": None} if cost_column(flags) else flags)
    panel = PanelFile(flags, {role: flags[role] for role in PANEL_COLUMNS}, cost_column(flags))
    arguments = panel.columns | _design_arguments(flags, panel)
    executor = cluster_executor(flags)
    best = best_answer(fb.design_experiment, panel.table, executor=executor, **arguments)
    # The saved design remembers the file's own layout, so that `estimate` needs no flags for it.
    best = replace(best, _layout=replace(best._layout, **panel.named))
    if flags["save"] is not None:
        best.save(flags["save"])
        announce(flags["save"])
    power: Power | None = None
    if flags["periods"] is not None and not click.get_current_context().meta.get("interrupted"):
        settings = given(flags, *_TEST_FLAGS, *_RUN_FLAGS)
        power = best.power(flags["periods"], executor=executor, **settings)
    deliver(
        flags,
        text=lambda: "\n\n".join(str(part) for part in (best, power) if part),
        facts=design_facts(best) | ({"power": _public_fields(power)} if power else {}),
        page=lambda: design_page(best, power),
        table=lambda: pandas_table(_roles(best)),
    )


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True, metavar="[DESIGN.json] FILE")
@click.option("--design", metavar="DESIGN.json", help="The saved design, if not given first.")
@click.option("--start", required=True, metavar="PERIOD", help="The experiment's first period.")
@_panel_options
@_test_options
@output_options("the effect in each period")
@click.option("--time-limit", type=float, metavar="SECONDS", help="[default: none]")
@click.option("--threads", type=int, help="[default: all usable cores]")
@click.option("--seed", type=int, help="For random permutations.  [default: 0]")
@click.option("--progress/--no-progress", default=None, help="[default: on a terminal]")
@file_options
def estimate(**flags: Any) -> None:
    """Estimate and test the effect of a designed experiment.

    FILE is the panel extended through the experiment. It is read as the design's own file was,
    unless flags say otherwise.

    \b
    Example:
      fastbalance estimate design.json sales.csv --start 2024-06-03 --report effect.html
    """
    paths = [path for path in (flags["design"], *flags["files"]) if path is not None]
    if len(paths) != 2:
        raise InputError("give the saved design, then the panel: estimate design.json sales.csv")
    flags["design"], flags["file"] = paths[::-1] if paths[1].lower().endswith(".json") else paths
    check_outputs(flags)
    made = fb.load_design(flags["design"])
    layout = made._layout.with_columns(**{role: flags[role] for role in PANEL_COLUMNS})
    flags["date_order"] = flags["date_order"] or layout.date_order
    panel = PanelFile(flags, {role: getattr(layout, role) for role in PANEL_COLUMNS})
    arguments = given(flags, "start", "time_limit", *_READING_FLAGS, *_TEST_FLAGS, *_RUN_FLAGS)
    found = made.estimate(
        panel.table, executor=cluster_executor(flags), **panel.columns, **arguments
    )
    periods = list(map(label_text, found.periods))
    deliver(
        flags,
        text=lambda: _estimate_text(found),
        facts=proof_facts(made) | _public_fields(found) | {"periods": periods},
        page=lambda: estimate_page(found, made),
        table=lambda: pandas_table({"period": periods, "effect": found.by_period}),
    )


def design_facts(best: Design) -> dict[str, Any]:
    others = [proof_facts(other) | {"treated": other.treated} for other in best.alternatives]
    names = ("treated", "estimator", "penalty", "units", "contrast")
    return proof_facts(best) | {x: getattr(best, x) for x in names} | {"alternatives": others}


def _design_arguments(flags: Flags, panel: PanelFile) -> Flags:
    units = panel.unit_names()
    plain = ("estimator", "nonnegative", "scale_units", "budget", "top", "penalty")
    arguments = given(flags, *plain, *_READING_FLAGS, *SOLVER_FLAGS) | {
        "n_treated": read_sizes(flags["n_treated"]),
        "include": split_list(flags["include"], units),
        "exclude": split_list(flags["exclude"], units),
        "cost": read_costs(flags, panel),
        "share": flags["share"] and tuple(read_numbers("--share", flags["share"])),
        "conflicts": read_conflicts(flags["conflicts"], units),
    }
    if flags["penalty"] not in (None, "cv"):
        try:
            arguments["penalty"] = float(flags["penalty"])
        except ValueError:
            raise InputError(f"--penalty takes a number or cv, not {flags['penalty']!r}.") from None
    return arguments


def _roles(best: Design) -> dict[str, Any]:
    treated = set(best.treated)
    is_treated = [int(unit in treated) for unit in best.units]
    return {"unit": best.units, "treated": is_treated, "contrast": best.contrast}


def _estimate_text(found: Estimate) -> str:
    if found.by_unit is None:
        return str(found)
    names = [short_label(label_text(unit)) for unit in found.treated]
    return f"{found}\n\n{text_table({'Unit': names, 'Effect': found.by_unit.tolist()})}"


def _public_fields(result: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(result).items() if not name.startswith("_")}
