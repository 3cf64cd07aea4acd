"""`fastbalance demo`: the three families, on real tables where causaldata is installed."""

from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click
import numpy as np

import fastbalance as fb
from fastbalance.base.errors import InputError, warn
from fastbalance.cli.command import Command
from fastbalance.cli.facts import design_facts, robust_facts, sample_facts
from fastbalance.cli.options import report_options
from fastbalance.cli.outputs import check_outputs, deliver
from fastbalance.cli.printing import announce
from fastbalance.cli.summaries import sample_text
from fastbalance.files.atomic import file_path
from fastbalance.files.read import read_table
from fastbalance.files.write import write_table
from fastbalance.report.page import Page, Section
from fastbalance.tables.table import pandas_table

_COVARIATES = ["age", "educ", "black", "hisp", "marr", "nodegree", "re74", "re75"]


@dataclass(frozen=True)
class _Example:
    table: Any
    subject: str


def _load_examples() -> dict[str, _Example]:
    """A study, a panel and an experiment, by the names of their files."""
    # Importing causaldata would load statsmodels, which takes longer than the whole demo.
    package = find_spec("causaldata")
    if package is not None and package.origin is not None:
        return _real(Path(package.origin).parent)
    warn("these data are made up. For real ones run: pip install 'fastbalance[demo]'")
    return _made_up(np.random.default_rng(0))


def _real(folder: Path) -> dict[str, _Example]:
    columns = ["treat", *_COVARIATES, "re78"]
    trial = read_table(folder / "nsw_mixtape/nsw_mixtape.dta", columns=columns)
    survey = read_table(folder / "cps_mixtape/cps_mixtape.dta", columns=columns)
    states = read_table(folder / "texas/texas.dta", columns=["state", "year", "ur"])
    trainees = trial[trial.treat == 1]
    return {
        "people": _Example(
            pandas_table({name: np.r_[trainees[name], survey[name]] for name in trial.columns}),
            f"{len(trainees)} NSW job trainees against {len(survey):,} CPS controls",
        ),
        "states": _Example(
            states.rename(columns={"ur": "unemployment"}).astype({"year": int}),
            "yearly unemployment in the US states",
        ),
        "trial": _Example(trial, f"the {len(trial)} people of the NSW experiment"),
    }


def _made_up(rng: np.random.Generator) -> dict[str, _Example]:
    n_states, n_years = 30, 16
    trends = rng.normal(size=(n_states, 2)) @ rng.normal(0, 0.3, (2, n_years)).cumsum(axis=1)
    states = {
        "state": np.repeat([f"state {number + 1}" for number in range(n_states)], n_years),
        "year": np.tile(np.arange(2000, 2000 + n_years), n_states),
        "unemployment": (6 + trends + rng.normal(0, 0.4, trends.shape)).ravel().round(1),
    }
    return {
        "people": _Example(_people(rng, 200, 10_000, 1.0), "made-up job trainees and controls"),
        "states": _Example(pandas_table(states), "made-up yearly unemployment"),
        "trial": _Example(_people(rng, 200, 250, 0.0), "a made-up experiment"),
    }


def _people(rng: np.random.Generator, n_treated: int, n_controls: int, bias: float) -> Any:
    size = n_treated + n_controls
    treat = (np.arange(size) < n_treated).astype(int)
    tilt = bias * treat
    educ = rng.binomial(16, 0.75 - 0.1 * tilt)
    people = {"treat": treat, "age": rng.poisson(34 - 6 * tilt), "educ": educ}
    for name, share, shift in (("black", 0.2, 0.3), ("hisp", 0.1, 0.0), ("marr", 0.6, -0.3)):
        people[name] = rng.binomial(1, share + shift * tilt)
    people["nodegree"] = (educ < 12).astype(int)
    usual = 1_000 * educ - 3_000 * tilt
    for name, effect in (("re74", 0), ("re75", 0), ("re78", 1_500)):
        people[name] = rng.normal(usual + effect * treat, 3_000).clip(0).round()
    return pandas_table(people)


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
    examples = _load_examples()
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


def _solve(examples: dict[str, _Example]) -> list[_Part]:
    people, states, trial = examples.values()
    columns: dict[str, Any] = {"unit": "state", "time": "year", "outcome": "unemployment"}
    alike = ["educ", "black", "hisp"]
    return [
        _Part(
            "1. Fine balance",
            f"Match {people.subject},\nwith the same counts at every level of education.",
            fb.match(people.table, "treat", _COVARIATES, balance="educ"),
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


def _save(examples: dict[str, _Example], folder: Path) -> None:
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
