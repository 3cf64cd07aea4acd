"""Flags, JSON keys and written columns are public: none may go, and the manual has them all."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import fastbalance as fb
from fastbalance.cli import main

MANUAL = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
_SHARED = """
    out formula-guard no-formula-guard report json time-limit threads seed progress no-progress
    missing text numbers missing-values encoding separator decimal date-order header-row sheet
"""
_SAMPLE = "treatment treated balance mode covariates ratio by on-infeasible scheduler"
_SOLVER = "backend max-gap"
_PAIRS = "exact caliper caliper-sd outcome alpha"
_PANEL = "unit time outcome repeated alpha permutations n-permutations scheduler"
FLAGS = {
    "demo": "save-data report json",
    "select": f"{_SHARED} {_SAMPLE} {_SOLVER}",
    "match": f"""{_SHARED} {_SAMPLE} {_SOLVER} {_PAIRS} distance squared propensity
        imbalance-penalty""",
    "design": f"""{_SHARED} {_PANEL} n-treated estimator penalty nonnegative no-nonnegative
        scale-units include exclude cost budget share conflicts top periods save {_SOLVER}""",
    "estimate": f"{_SHARED} {_PANEL} design start",
    "robust": f"""{_SHARED} {_PAIRS} treatment treated test n-pairs curve n-discordant admissible
        alternative formulation {_SOLVER}""",
}
FUNCTIONS = {
    "demo": [],
    "select": [fb.select],
    "match": [fb.match],
    "design": [fb.design_experiment],
    "estimate": [fb.Design.estimate],
    "robust": [fb.robust_z_test, fb.robust_z_curve, fb.robust_mcnemar_test],
}


def flags_of(name):
    parameters = main.commands[name].params
    return {flag for x in parameters for flag in x.opts + x.secondary_opts if flag[0] == "-"}


def as_flags(*functions):
    arguments = {name for x in functions for name in inspect.signature(x).parameters}
    return {f"--{x.replace('_', '-')}" for x in arguments - {"self", "data", "panel", "executor"}}


def keys_of(facts):
    if isinstance(facts, list):
        return set().union(*map(keys_of, facts))
    return set(facts) | keys_of(list(facts.values())) if isinstance(facts, dict) else set()


@pytest.mark.parametrize("name", main.commands)
def test_the_flags_are_the_promised_ones(name):
    assert flags_of(name) == {f"--{flag}" for flag in FLAGS[name].split()}


@pytest.mark.parametrize("name", main.commands)
def test_every_argument_is_a_flag_and_the_manual_has_the_other_flags(name):
    arguments = as_flags(*FUNCTIONS[name])
    assert arguments <= flags_of(name)
    others = flags_of(name) - arguments - as_flags(fb.read_table)
    assert others <= set(re.findall(r"--[a-z-]+", MANUAL.partition("## Flags")[2]))


def test_the_json_keys_are_those_in_the_manual(cli):
    rng, row = np.random.default_rng(0), np.arange(96)
    data = {"unit": row // 24, "time": row % 24, "t": row % 2, "y": rng.normal(size=96)}
    robust = "robust data.csv --treatment t --outcome y --exact unit"
    design = "design data.csv --unit unit --time time --outcome y --n-treated 1 --top 2"
    answers = [
        cli(
            f"{design} --periods 1 --save d.json --json", {k: data[k][row % 24 < 22] for k in data}
        ),
        cli("estimate d.json data.csv --start 22 --json", data),
        cli("match data.csv --treatment t --covariates time --outcome y --json"),
        cli(f"{robust} --n-pairs 5,6 --json"),
        cli(f"{robust} --n-pairs 90 --json", code=3),
        cli("demo --json"),
    ]
    rows = re.findall(r"^\|[^|]*\|(.*)\|$", MANUAL.partition("## JSON")[2], re.MULTILINE)
    assert keys_of([x.json for x in answers]) == set(re.findall(r"`(\w+)`", " ".join(rows)))


def test_the_written_columns_are_those_in_the_manual(cli):
    rng, row = np.random.default_rng(0), np.arange(96)
    data = {"u": row // 24, "time": row % 24, "t": row % 2, "y": rng.normal(size=96)}
    design = "design data.csv --unit u --time time --outcome y --n-treated 1 --save d.json"
    for command, rows in (
        ("select data.csv --treatment t --balance u", row),
        ("match data.csv --treatment t --covariates time", row),
        ("robust data.csv --treatment t --outcome y --exact u --n-pairs 5", row),
        (design, row % 24 < 22),
        ("estimate d.json data.csv --start 22", row),
    ):
        table = cli(f"{command} --out out.csv", {name: data[name][rows] for name in data}).table
        output = MANUAL.partition("## Output")[2]
        promised = re.search(rf"^\| `{command.split()[0]}` \|(.*)", output, re.MULTILINE)[1]
        own = list(data) if "The file's own" in promised else []
        assert list(table) == own + re.findall(r"`(\w+)`", promised)
