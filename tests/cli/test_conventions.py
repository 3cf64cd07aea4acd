"""What holds for every subcommand."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fastbalance as fb
from fastbalance.cli import main
from fastbalance.cli.wording import in_flags

SELECT = "select data.csv --treatment treat --balance race"


def test_version(cli):
    assert cli("--version").out == f"fastbalance, version {fb.__version__}\n"


@pytest.mark.parametrize("name", main.commands)
def test_help_has_an_example_that_parses(cli, name):
    text = cli(f"{name} --help").out
    assert f"fastbalance {name}" in text.partition("Example")[2]
    assert {"--json", "--report"} <= set(text.split())
    examples = text.partition("Example")[2].partition("Options:")[0]
    flags = {flag for parameter in main.commands[name].params for flag in parameter.opts}
    assert set(re.findall(r"--[a-z-]+", examples)) <= flags


def test_json_is_alone_on_standard_output(cli, lalonde):
    lalonde.loc[0, "race"] = None
    printed = cli(f"{SELECT} --missing drop --out out.csv --json", lalonde)
    expected = {"status": "optimal", "objective": 116, "bound": 116, "gap": 0, "imbalance": 0}
    expected |= {"n_treated": 116, "n_controls": 116, "n_dropped": 1}
    assert printed.json.items() >= expected.items()
    assert printed.err == f"Warning: {printed.json['warnings'][0]}\nWrote out.csv\n"


@pytest.mark.parametrize(
    ("flags", "code", "status", "message"),
    [
        ("--balance rase", 2, "bad input", "Did you mean 'race'"),
        ("--ratio 0", 2, "bad input", "at least 1"),
        ("--ratio two", 2, "bad input", "not a valid integer"),
        ("educ", 2, "bad input", "commas and no spaces"),
        ("--balance age+educ", 2, "bad input", "commas: age,educ"),
        ("--ration 2", 2, "bad input", "--ratio"),
        ("--time-limit nan", 2, "bad input", "--time-limit must be"),
        ("--on-infeasible skip", 2, "bad input", "Name them with --by."),
        ("--scheduler ''", 2, "bad input", "--scheduler is empty"),
        ("--mode fine", 3, "infeasible", "--mode subset keeps 116"),
    ],
)
def test_failures_have_a_code_a_message_and_no_output(cli, lalonde, flags, code, status, message):
    printed = cli(f"{SELECT} {flags} --out out.csv --json", lalonde, code)
    assert (printed.json["status"], printed.json["objective"]) == (status, None)
    assert printed.json["stages"] == []
    assert message in printed.json["error"]
    assert message in printed.err
    assert not Path("out.csv").exists()


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ('Pass missing="drop", or treated=.', "Pass --missing drop, or --treated."),
        ("a larger time_limit, or math.inf", "a larger --time-limit, or inf"),
        ('such as caliper={"age": 2}', "such as --caliper age=2"),
        ("pass text=['zip code']", 'pass --text "zip code"'),
        ("pass text=['Pay (a, b) [c]']", 'pass --text "Pay (a, b) [c]"'),
        ("""pass missing_values=["don't know"]""", """pass --missing-values "don't know\""""),
        ("pass missing_values=['$5+']", "pass --missing-values '$5+'"),
        ("column 'time_limit' has 'mode=1'", "column 'time_limit' has 'mode=1'"),
        ("at rows 0, 9 and 1,200 more (counted from 0).", "at data rows 1, 10 and 1,200 more."),
        ("the ratio of treated", "the ratio of treated"),
    ],
)
def test_messages_name_flags_and_leave_quoted_text(message, expected):
    assert in_flags(message, main.commands["match"]) == expected


def test_an_unproved_answer_is_still_an_answer(cli, lalonde):
    printed = cli(f"{SELECT},educ,age,married --time-limit 0 --json", lalonde)
    assert printed.json["status"] == "feasible"
    assert printed.json["objective"] < printed.json["bound"]
    assert "A larger --time-limit" in printed.err


def test_skipped_groups_are_explained(cli, lalonde):
    command = "select data.csv --treatment treat --balance married --mode fine --by race"
    assert "--on-infeasible skip" in cli(command, lalonde, 3).err
    printed = cli(f"{command} --on-infeasible skip --out out.csv")
    assert "Skipped 'black': keeping all 156 treated" in printed.out
    assert set(printed.table.race) == {"hispan", "white"}


def test_ctrl_c_still_delivers_the_best_answer(cli, lalonde, monkeypatch):
    answer = fb.select(lalonde, "treat", "race")
    for best, status in ((None, "interrupted"), (answer, "optimal")):

        def interrupted(*_, best=best, **__):
            raise fb.Interrupted(best)

        monkeypatch.setattr(fb, "select", interrupted)
        assert cli(f"{SELECT} --json --out out.csv", lalonde, 130).json["status"] == status
        assert Path("out.csv").exists() == (best is not None)


def test_a_missing_extra_is_named_before_the_solve(cli, lalonde, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    printed = cli(f"{SELECT} --report r.html", lalonde, 2)
    assert (printed.out, "fastbalance[plot]" in printed.err) == ("", True)


def test_a_narrow_terminal_encoding_and_a_pipe_as_input(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "fastbalance", *SELECT.replace("data.csv", "/dev/stdin").split()],
        input="treat,race\n1,東京\n0,東京\n0,x\n".encode(),
        env=os.environ | {"PYTHONIOENCODING": "latin-1"},
        cwd=tmp_path,
        capture_output=True,
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"race=\u6771\u4eac" in done.stdout
