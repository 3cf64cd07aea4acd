"""`fastbalance demo`: the three families on real data."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

import fastbalance as fb
from fastbalance.cli.balance import sample_facts, sample_text
from fastbalance.cli.command import Command
from fastbalance.cli.options import report_options
from fastbalance.cli.outputs import check_outputs, deliver
from fastbalance.errors import InputError
from fastbalance.report.balance_page import balance_page

_COVARIATES = ["age", "educ", "black", "hisp", "marr", "nodegree", "re74", "re75"]


@click.command(cls=Command)
@report_options
def demo(**flags: Any) -> None:
    """Show all three families on real data.

    \b
    Example:
      fastbalance demo --report demo.html
    """
    check_outputs(flags)
    matching = _match_trainees()
    deliver(
        flags,
        text=lambda: sample_text(matching),
        facts=sample_facts(matching),
        page=lambda: balance_page(matching),
    )


def _match_trainees() -> Any:
    import pandas as pd

    experiment = _load("nsw_mixtape/nsw_mixtape.dta")
    people = pd.concat([experiment[experiment.treat == 1], _load("cps_mixtape/cps_mixtape.dta")])
    return fb.match(people, "treat", _COVARIATES, balance="educ")


def _load(name: str) -> Any:
    # Importing causaldata would load statsmodels, which takes longer than the whole demo.
    package = find_spec("causaldata")
    if package is None or package.origin is None:
        raise InputError("the demo needs causaldata. Run: pip install 'fastbalance[demo]'")
    return fb.read_table(Path(package.origin).parent / name)
