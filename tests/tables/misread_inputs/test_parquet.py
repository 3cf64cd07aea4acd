"""Parquet and Arrow, as each library writes them."""

import datetime
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import LocalCluster
from tables.misread_inputs.samples import heard, people

import fastbalance as fb

TABLE = people(40).assign(id=range(100, 140), year=[2020, 2021] * 20, big=lambda d: d.age > 40)


@pytest.mark.parametrize("keys", [["year"], ["sex"], ["big"], ["sex", "year"]], ids=str)
@pytest.mark.parametrize("writer", ["polars", "pandas", "pandas with an index", "spark"])
def test_a_partitioned_folder_gives_the_same_table(cli, writer, keys):
    if writer == "polars":
        pl.from_pandas(TABLE).write_parquet("data", partition_by=keys)
    elif writer == "spark":
        pq.write_to_dataset(pa.Table.from_pandas(TABLE), "data", keys)
        Path("data/_SUCCESS").touch()
        Path("data/.part.crc").write_text("crc")
    else:
        table = TABLE.iloc[[1, 0, *range(2, 40)]]
        (table if writer == "pandas" else table.set_index("id")).to_parquet(
            "data", partition_cols=keys
        )
    found = fb.read_table("data").sort_values("id", ignore_index=True)
    assert found[list(TABLE)].to_dict("list") == TABLE.to_dict("list")
    out = cli("match data --treatment treat --covariates age --exact sex --out out.csv").table
    assert len(out) == len(out.merge(TABLE, on=["id", "age", "sex", "year", "big"])) > 0


@pytest.mark.parametrize("index", [["id"], ["sex", "id"]])
def test_a_named_index_is_a_column(index):
    TABLE.set_index(index).to_parquet("a.parquet")
    assert fb.read_table("a.parquet")[list(TABLE)].to_dict("list") == TABLE.to_dict("list")


def test_an_index_whose_rows_are_lost_is_named():
    table = people(40).rename_axis("id")
    for sex, rows in table.groupby("sex"):
        Path(f"data/sex={sex}").mkdir(parents=True)
        part = pa.Table.from_pandas(rows.drop(columns="sex"), preserve_index=False)
        about = pa.Table.from_pandas(table.drop(columns="sex")).schema.metadata
        pq.write_table(part.replace_schema_metadata(about), f"data/sex={sex}/part.parquet")
    found, said = heard(fb.read_table, "data")
    assert "id" not in found
    assert "left out the index 'id'" in said


@pytest.mark.parametrize("in_folder", [False, True])
def test_sparks_old_times_reach_far_ahead(in_folder):
    times = [datetime.datetime(9999, 12, 31), datetime.datetime(2300, 1, 2, 3)]
    Path("data").mkdir()
    pq.write_table(
        pa.table({"t": times}),
        "data/a.parquet",
        use_deprecated_int96_timestamps=True,
        store_schema=False,
    )
    assert fb.read_table("data" if in_folder else "data/a.parquet").t.tolist() == times


def test_files_may_store_one_columns_text_in_different_ways():
    Path("data").mkdir()
    kinds = [pa.string(), pa.large_string(), pa.dictionary(pa.int8(), pa.string())]
    for at, kind in enumerate(kinds):
        pq.write_table(pa.table({"s": pa.array([f"x{at}"], kind)}), f"data/{at}.parquet")
    assert fb.read_table("data").s.tolist() == ["x0", "x1", "x2"]


def test_a_delta_table_is_not_read_in_silence():
    Path("data/_delta_log").mkdir(parents=True)
    TABLE.to_parquet("data/a.parquet")
    assert "Delta" in heard(fb.read_table, "data")[1]


@pytest.mark.parametrize("library", ["arrow", "pandas"])
def test_string_views_serve_as_keys_and_come_back(library):
    views = {x: pa.array(["a", "b", "a"], pa.string_view()) for x in ("key", "name")}
    table = pa.table({"treat": [1, 0, 0], "x": [0.0, 0.0, 1.0], **views})
    if library == "pandas":
        table = table.to_pandas(types_mapper=pd.ArrowDtype)
    kept = fb.match(table, "treat", "x", exact="key").matched_data()
    assert pa.table(kept)["name"].to_pylist() == ["a", "a"]


@pytest.mark.parametrize("kind", ["str", "category"])
def test_a_cluster_reads_missing_text_and_a_named_index_as_one_machine_does(cli, kind):
    table = people().assign(site=pd.Series(["NA", "east", "west"] * 40, dtype=kind))
    table.rename_axis("id").to_parquet("a.parquet")
    line = "select a.parquet --treatment treat --balance site --missing drop --json"
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, processes=False, **settings) as cluster:
        printed = cli(f"{line} --scheduler {cluster.scheduler_address} --out kept")
    assert printed.json["objective"] == table.treat[table.site != "NA"].sum()
    assert set(fb.read_table("kept").site) == {"east", "west"}


def test_a_cluster_reads_a_stored_index_as_a_column(cli):
    people().set_index("sex").to_parquet("a.parquet")
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, processes=False, **settings) as cluster:
        flags = f"--treatment treat --balance sex --scheduler {cluster.scheduler_address}"
        cli(f"select a.parquet {flags} --out kept")
    counts = fb.read_table("kept").groupby("treat").sex.value_counts()
    assert counts[0].to_dict() == counts[1].to_dict() != {}
