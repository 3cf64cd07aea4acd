"""A folder of Parquet files on a cluster that the test starts."""

import os
import socket

import pandas as pd
import pytest
from distributed import LocalCluster

SELECT = "select folder --treatment Treat --balance race,educ --covariates age --json"


@pytest.fixture(scope="module")
def scheduler():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=2, threads_per_worker=1, protocol="tcp", **settings) as cluster:
        yield f"--scheduler {cluster.scheduler_address}"


@pytest.fixture(autouse=True)
def folder(cli, lalonde):
    os.mkdir("folder")
    for part in range(4):
        lalonde[part * 160 :][:160].to_parquet(f"folder/{part}.parquet", index=False)


def test_select_keeps_the_same_rows_as_on_one_machine(cli, scheduler):
    here = cli(f"{SELECT} --out out.csv")
    there = cli(f"{SELECT} {scheduler} --out kept --report r.html")
    assert there.json | {"seconds": 0} == here.json | {"seconds": 0}
    assert pd.read_parquet("kept").id.tolist() == here.table.id.tolist()
    assert sorted(os.listdir()) == ["folder", "kept", "out.csv", "r.html"]


def test_match_by_group_gives_the_same_sets_as_on_one_machine(cli, scheduler):
    match = (
        "match folder --treatment treat --covariates age,re74 --by married --outcome re78 --json"
    )
    here, there = cli(f"{match} --out out.csv"), cli(f"{match} {scheduler} --out kept")
    for name in ("objective", "effect", "std_error", "n_controls"):
        assert there.json[name] == pytest.approx(here.json[name])
    columns = ["id", "subclass"]
    assert pd.read_parquet("kept")[columns].to_dict("list") == here.table[columns].to_dict("list")
    assert "--by" in cli(f"{match.replace('--by married', '')} {scheduler}", code=2).err


def test_a_design_and_its_analysis_are_the_same_as_on_one_machine(cli, scheduler, load):
    panel = load("urate_cps.csv").query("state < 'G' and year < 2000")
    panel.to_csv("later.csv", index=False)
    design = "design data.csv --unit state --time year --outcome urate --n-treated 2 --save d.json"
    for command, name in (
        (design, "treated"),
        ("estimate d.json later.csv --start 1997 --alpha 0.1", "p_value"),
    ):
        here = cli(f"{command} --json", panel[panel.year < 1997])
        assert cli(f"{command} --json {scheduler}").json[name] == here.json[name]


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--out folder", 2, "it is a folder"),
        ("--out kept.csv", 2, "a new folder"),
        ("--decimal ,", 2, "no reading flags"),
        ("--balance rase", 2, "Did you mean 'race'"),
        ("--mode fine", 3, "'black'"),
    ],
)
def test_mistakes_on_a_cluster(cli, scheduler, flags, code, message):
    assert message in cli(f"{SELECT} {scheduler} {flags}", code=code).err


def test_a_file_that_is_not_parquet(cli, scheduler, lalonde):
    assert (
        "as Parquet" in cli(f"{SELECT.replace('folder', 'data.csv')} {scheduler}", lalonde, 2).err
    )


def test_a_damaged_part(cli, scheduler):
    os.truncate("folder/2.parquet", 100)
    assert "2.parquet" in cli(f"{SELECT} {scheduler}", code=2).err


def test_a_fault_that_only_a_worker_meets(cli, scheduler):
    with open("folder/2.parquet", "r+b") as part:
        part.seek(4)
        part.write(bytes(3000))
    assert "could not finish" in cli(f"{SELECT} {scheduler}", code=2).err


def test_a_scheduler_that_is_not_running(cli, monkeypatch):
    monkeypatch.setattr("fastbalance.files.on_cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        assert "cannot reach" in cli(f"{SELECT} --scheduler {address}", code=2).err
