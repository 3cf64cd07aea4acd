"""`fastbalance demo`: the three families on real data."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

import fastbalance as fb
from fastbalance.base.errors import InputError
from fastbalance.cli.command import Command
from fastbalance.cli.demo_data import COVARIATES, Example, load_examples
from fastbalance.cli.facts import design_facts, robust_facts, sample_facts
from fastbalance.cli.options import report_options
from fastbalance.cli.outputs import check_outputs, deliver
from fastbalance.cli.printing import announce
from fastbalance.cli.summaries import sample_text
from fastbalance.files.atomic import file_path
from fastbalance.files.write import write_table
from fastbalance.report.page import Page, Section


@dataclass(frozen=True)
class _Part:
    title: str
    task: str
    result: Any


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
        _save(examples, file_path(flags["save_data"]))
    parts = _solve(examples)
    matching, design, test = (part.result for part in parts)
    others = {"design": design_facts(design), "robust": robust_facts(test)}
    deliver(
        flags,
        text=lambda: "\n\n\n".join(map(_text, parts)),
        facts=sample_facts(matching) | others,
        page=lambda: Page("fastbalance demo", [x for part in parts for x in _sections(part)]),
    )


def _solve(examples: dict[str, Example]) -> list[_Part]:
    people, states, trial = examples.values()
    columns: dict[str, Any] = {"unit": "state", "time": "year", "outcome": "unemployment"}
    alike = ["educ", "black", "hisp"]
    return [
        _Part(
            "1. Fine balance",
            f"Match {people.subject},\nwith the same counts at every level of education.",
            fb.match(people.table, "treat", COVARIATES, balance="educ"),
        ),
        _Part(
            "2. Synthetic design",
            f"From {states.subject},\nchoose the 5 that give the most precise experiment.",
            fb.design_experiment(states.table, n_treated=5, **columns),
        ),
        _Part(
            "3. Robust test",
            f"Among {trial.subject}, ask whether the effect on earnings\n"
            "is significant under every largest pairing that is alike in education, race and age.",
            fb.robust_z_test(trial.table, "treat", "re78", exact=alike, caliper={"age": 1}),
        ),
    ]


def _text(part: _Part) -> str:
    summary = sample_text(part.result) if isinstance(part.result, fb.Matching) else part.result
    return f"{part.title}\n{part.task}\n\n{summary}"


def _sections(part: _Part) -> list[Section]:
    first, *rest = part.result._page().sections
    return [replace(first, title=part.title, text=part.task), *rest]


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
