"""The tables of the demo: real ones where causaldata is installed, and else made-up ones."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from fastbalance.base.errors import warn
from fastbalance.files.read import read_table
from fastbalance.tables.table import pandas_table

COVARIATES = ["age", "educ", "black", "hisp", "marr", "nodegree", "re74", "re75"]


@dataclass(frozen=True)
class Example:
    table: Any
    subject: str


def load_examples() -> dict[str, Example]:
    """A study, a panel and an experiment, by the names of their files."""
    # Importing causaldata would load statsmodels, which takes longer than the whole demo.
    package = find_spec("causaldata")
    if package is not None and package.origin is not None:
        return _real(Path(package.origin).parent)
    warn("these data are made up. For real ones run: pip install 'fastbalance[demo]'")
    return _made_up(np.random.default_rng(0))


def _real(folder: Path) -> dict[str, Example]:
    columns = ["treat", *COVARIATES, "re78"]
    trial = read_table(folder / "nsw_mixtape/nsw_mixtape.dta", columns=columns)
    survey = read_table(folder / "cps_mixtape/cps_mixtape.dta", columns=columns)
    states = read_table(folder / "texas/texas.dta", columns=["state", "year", "ur"])
    trainees = trial[trial.treat == 1]
    return {
        "people": Example(
            pandas_table({name: np.r_[trainees[name], survey[name]] for name in trial.columns}),
            f"{len(trainees)} NSW job trainees against {len(survey):,} CPS controls",
        ),
        "states": Example(
            states.rename(columns={"ur": "unemployment"}).astype({"year": int}),
            "yearly unemployment in the US states",
        ),
        "trial": Example(trial, f"the {len(trial)} people of the NSW experiment"),
    }


def _made_up(rng: np.random.Generator) -> dict[str, Example]:
    n_states, n_years = 30, 16
    trends = rng.normal(size=(n_states, 2)) @ rng.normal(0, 0.3, (2, n_years)).cumsum(axis=1)
    states = {
        "state": np.repeat([f"state {number + 1}" for number in range(n_states)], n_years),
        "year": np.tile(np.arange(2000, 2000 + n_years), n_states),
        "unemployment": (6 + trends + rng.normal(0, 0.4, trends.shape)).ravel().round(1),
    }
    return {
        "people": Example(_people(rng, 200, 10_000, 1.0), "made-up job trainees and controls"),
        "states": Example(pandas_table(states), "made-up yearly unemployment"),
        "trial": Example(_people(rng, 200, 250, 0.0), "a made-up experiment"),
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
