"""Awkward panels through `design`, beyond those that its own command tests cover."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastbalance as fb

DESIGN = "design data.csv --unit store --time week --outcome sales --json"
STORES = list("abcdef")


@pytest.fixture
def panel():
    sales = 100 + np.random.default_rng(0).normal(size=(6, 40))
    return pd.DataFrame(
        {"store": np.repeat(STORES, 40), "week": np.tile(range(1, 41), 6), "sales": sales.ravel()}
    )


@pytest.mark.parametrize(
    ("flags", "treated"),
    [
        ("--n-treated 2 --include b,e", ["b", "e"]),
        ("--n-treated 1 --exclude a,b,c,d,e", ["f"]),
        ("--n-treated 2 --exclude a,b,c,d", ["e", "f"]),
    ],
)
def test_rules_that_leave_one_set(cli, panel, flags, treated):
    assert cli(f"{DESIGN} {flags}", panel).json["treated"] == treated


@pytest.mark.parametrize("level", [0, 100])
def test_a_constant_unit(cli, panel, level):
    panel.loc[panel.store == "c", "sales"] = level
    facts = cli(f"{DESIGN} --n-treated 1 --include c", panel).json
    assert facts["status"] == "optimal"
    assert any("--scale-units" in note for note in facts["warnings"]) == (level == 0)


def test_no_variation_asks_for_a_penalty(cli, panel):
    assert "--penalty" in cli(f"{DESIGN} --n-treated 2", panel.assign(sales=5), 2).err


def test_periods_as_text_or_categories_are_ordered_as_time(cli, panel):
    cli(f"{DESIGN} --n-treated 2 --save plain.json", panel[panel.week <= 30])
    later = "estimate plain.json {} --start 31 --json"
    expected = cli(later.format("data.csv"), panel).json
    for kind in (str, "category"):
        shuffled = panel.sample(frac=1, random_state=0)
        shuffled.assign(week=shuffled.week.astype(str).astype(kind)).to_parquet("later.parquet")
        assert cli(later.format("later.parquet")).json["by_period"] == expected["by_period"]


def test_a_doubt_in_the_file_of_costs_is_settled_by_the_flag_that_is_offered(cli, panel):
    Path("costs.csv").write_text("store;cost\nf;900\n" + "".join(f"{x};1.250\n" for x in "abcde"))
    command = f"{DESIGN} --n-treated 1 --cost costs.csv --budget 1000"
    assert "--decimal" in cli(command, panel.round().astype({"sales": int}), 2).err
    assert cli(f"{command} --decimal ,").json["treated"] == ["f"]


def test_ctrl_c_during_power_still_delivers_the_design(cli, panel, monkeypatch):
    def interrupted(*_, **__):
        raise fb.Interrupted

    monkeypatch.setattr(fb.Design, "power", interrupted)
    facts = cli(f"{DESIGN} --n-treated 2 --periods 3", panel, 130).json
    assert (facts["status"], len(facts["treated"]), "power" in facts) == ("optimal", 2, False)


def test_power_at_zero_effect_is_about_alpha(cli, panel):
    power = cli(f"{DESIGN} --n-treated 2 --periods 3 --alpha 0.1", panel).json["power"]
    assert power["effects"][0] == 0
    assert power["power"][0] == pytest.approx(0.1, abs=0.05)


@pytest.mark.parametrize(
    ("column", "flags", "message"),
    [
        ({"store": lambda x: x.store.map(list)}, "", "holds lists"),
        ({"store": lambda x: pd.to_datetime(x.index // 40).where(x.index > 0)}, "", "'store'"),
        ({}, "--share 0.2", "--share takes LOW,HIGH"),
        ({}, "--periods 0", "--periods must be"),
        ({}, "--cost store --budget 1", "column of units"),
    ],
)
def test_columns_that_cannot_serve(cli, panel, column, flags, message):
    panel.assign(**column).to_parquet("data.parquet")
    command = f"{DESIGN.replace('.csv', '.parquet')} --n-treated 2 {flags}"
    assert message in cli(command, code=2).err
