"""`fastbalance design`."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import click

import fastbalance as fb
from fastbalance.base.arguments import check_count
from fastbalance.base.errors import InputError
from fastbalance.cli.command import Command, best_answer, note_interruption, was_interrupted
from fastbalance.cli.facts import design_facts
from fastbalance.cli.inputs import cluster_executor
from fastbalance.cli.options import (
    PANEL_FLAGS,
    PERMUTATION_FLAGS,
    RUN_FLAGS,
    SOLVER_FLAGS,
    Flags,
    file_options,
    given,
    many,
    output_options,
    panel_options,
    permutation_options,
    solver_options,
)
from fastbalance.cli.outputs import check_outputs, deliver
from fastbalance.cli.panel_inputs import PANEL_COLUMNS, PanelFile, cost_column, read_costs
from fastbalance.cli.printing import announce
from fastbalance.cli.values import parse_penalty, read_conflicts, read_share, read_sizes
from fastbalance.design.inference.power import Power
from fastbalance.design.results import Design
from fastbalance.report.page import Page
from fastbalance.tables.table import pandas_table
from fastbalance.tables.text.names import split_list


@click.command(cls=Command)
@click.argument("file")
@panel_options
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
@permutation_options
@click.option("--save", metavar="DESIGN.json", help="Keep the design, for `fastbalance estimate`.")
@output_options("each unit's role and weight")
@solver_options
@file_options
def design(**flags: Any) -> None:
    """Choose which units of a panel to treat.

    FILE holds outcomes from before the experiment, long or wide, in any format that match reads.

    \b
    Example:
      fastbalance design sales.csv --unit city --time week --outcome sales \\
          --n-treated 5 --periods 4 --save design.json --report design.html
    """
    if flags["periods"] is None and given(flags, *PERMUTATION_FLAGS):
        raise InputError("--alpha and the permutations are for power, so they need --periods.")
    if flags["periods"] is not None:
        check_count("--periods", flags["periods"])  # fails now, not after a long search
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
    power = _power(best, flags, executor)
    deliver(
        flags,
        text=lambda: "\n\n".join(str(part) for part in (best, power) if part),
        facts=design_facts(best, power),
        page=lambda: _page(best, power),
        table=lambda: pandas_table(_roles(best)),
    )


def _design_arguments(flags: Flags, panel: PanelFile) -> Flags:
    units = panel.unit_names()
    plain = ("estimator", "nonnegative", "scale_units", "budget", "top")
    return given(flags, *plain, *PANEL_FLAGS, *SOLVER_FLAGS) | {
        "n_treated": read_sizes(flags["n_treated"]),
        "penalty": parse_penalty(flags["penalty"]),
        "include": split_list(flags["include"], units),
        "exclude": split_list(flags["exclude"], units),
        "cost": read_costs(flags, panel),
        "share": read_share(flags["share"]),
        "conflicts": read_conflicts(flags["conflicts"], units),
    }


def _power(design: Design, flags: Flags, executor: Executor | None) -> Power | None:
    """None if it was not asked for, or after Ctrl-C, which must not lose the design."""
    if flags["periods"] is None or was_interrupted():
        return None
    settings = given(flags, *PERMUTATION_FLAGS, *RUN_FLAGS)
    try:
        return design.power(flags["periods"], executor=executor, **settings)
    except KeyboardInterrupt:
        note_interruption()
        return None


def _page(best: Design, power: Power | None) -> Page:
    page = best._page()
    return replace(page, sections=[*page.sections, *power._page().sections]) if power else page


def _roles(best: Design) -> dict[str, Any]:
    treated = set(best.treated)
    is_treated = [int(unit in treated) for unit in best.units]
    return {"unit": best.units, "treated": is_treated, "contrast": best.contrast}
