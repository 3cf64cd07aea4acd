"""`fastbalance demo`: the three families on real data."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import fastbalance as fb
from fastbalance.cli.balance import sample_facts, sample_text
from fastbalance.cli.command import Command
from fastbalance.cli.demo_data import COVARIATES, Example, load_examples
from fastbalance.cli.design import design_facts
from fastbalance.cli.options import report_options
from fastbalance.cli.outputs import announce, check_outputs, deliver
from fastbalance.cli.robust import robust_facts
from fastbalance.errors import InputError
from fastbalance.report.page import Page, Section
from fastbalance.report.pages import page_of
from fastbalance.tables.files.write import write_table


@click.command(cls=Command)
@click.option("--save-data", metavar="FOLDER", help="Keep the demo's tables, to try commands on.")
@report_options
def demo(**flags: Any) -> None:
    """Show all three families on real data.

    \b
    Example:
      fastbalance demo --report demo.html
    """
    check_outputs(flags)
    examples = load_examples()
    if flags["save_data"] is not None:
        _save(examples, Path(flags["save_data"]).expanduser())
    people, states, trial = examples.values()
    matching = fb.match(people.table, "treat", COVARIATES, balance="educ")
    design = fb.design_experiment(
        states.table, unit="state", time="year", outcome="unemployment", n_treated=5
    )
    test = fb.robust_z_test(
        trial.table, "treat", "re78", exact=["educ", "black", "hisp"], caliper={"age": 1}
    )
    parts = [
        (
            "1. Fine balance",
            f"Match {people.subject},\nwith the same counts at every level of education.",
            matching,
        ),
        (
            "2. Synthetic design",
            f"From {states.subject},\nchoose the 5 that give the most precise experiment.",
            design,
        ),
        (
            "3. Robust test",
            f"Among {trial.subject}, ask whether the effect on earnings\n"
            "is significant under every pairing that is alike in education, race and age.",
            test,
        ),
    ]

    def text() -> str:
        return "\n\n\n".join(
            f"{title}\n{task}\n\n{sample_text(result) if result is matching else result}"
            for title, task, result in parts
        )

    def page() -> Page:
        sections: list[Section] = []
        for title, task, result in parts:
            first, *rest = page_of(result).sections
            sections += [replace(first, title=title, text=task), *rest]
        return Page("fastbalance demo", sections)

    others = {"design": design_facts(design), "robust": robust_facts(test)}
    deliver(flags, text=text, facts=sample_facts(matching) | others, page=page)


def _save(examples: dict[str, Example], folder: Path) -> None:
    paths = [folder / f"{name}.csv" for name in examples]
    if taken := next((path for path in paths if path.exists()), None):
        raise InputError(f"{str(taken)!r} exists already. Give --save-data another folder.")
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {str(folder)!r}: {error.strerror}.") from error
    for path, example in zip(paths, examples.values(), strict=True):
        write_table(example.table, path)
        announce(str(path))
