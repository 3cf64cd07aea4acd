"""`fastbalance estimate`."""

from dataclasses import replace
from typing import Any

import click

import fastbalance as fb
from fastbalance.base.errors import InputError
from fastbalance.cli.command import Command
from fastbalance.cli.facts import estimate_facts
from fastbalance.cli.inputs import cluster_executor
from fastbalance.cli.options import (
    PANEL_FLAGS,
    PERMUTATION_FLAGS,
    RUN_FLAGS,
    file_options,
    given,
    output_options,
    panel_options,
    permutation_options,
    run_options,
)
from fastbalance.cli.outputs import check_outputs, deliver
from fastbalance.cli.panel_inputs import PANEL_COLUMNS, PanelFile
from fastbalance.cli.summaries import estimate_text
from fastbalance.design.pages import design_sections
from fastbalance.tables.periods import label_text
from fastbalance.tables.table import pandas_table


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True, metavar="[DESIGN.json] FILE")
@click.option("--design", metavar="DESIGN.json", help="The saved design, if not given first.")
@click.option("--start", required=True, metavar="PERIOD", help="The experiment's first period.")
@panel_options
@permutation_options
@output_options("the effect in each period")
@click.option("--time-limit", type=float, metavar="SECONDS", help="[default: none]")
@run_options
@file_options
def estimate(**flags: Any) -> None:
    """Estimate and test the effect of a designed experiment.

    FILE is the panel extended through the experiment. Its columns, --missing, --repeated and
    --date-order are the design's own, unless given here.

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
    arguments = given(flags, "start", "time_limit", *PANEL_FLAGS, *PERMUTATION_FLAGS, *RUN_FLAGS)
    found = made.estimate(
        panel.table, executor=cluster_executor(flags), **panel.columns, **arguments
    )
    periods = list(map(label_text, found.periods))
    deliver(
        flags,
        text=lambda: estimate_text(found),
        facts=estimate_facts(found, made),
        page=lambda: replace(
            page := found._page(), sections=[*page.sections, *design_sections(made)]
        ),
        table=lambda: pandas_table({"period": periods, "effect": found.by_period}),
    )
