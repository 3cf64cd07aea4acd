"""Keys that a float cannot tell apart or give back."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from tables.misread_inputs.samples import PANEL, PANEL_FLAGS, heard, panel, saved, silently

import fastbalance as fb

MATCH = "--treatment treat --covariates age --out out.csv"
TWINS = [
    ("250.0", "250.00"),
    ("250.1", "250.10"),
    ("250", "250.00"),
    ("0.1234567890123456789", "0.1234567890123456788"),
    ("9007199254740993", "9007199254740992"),
    ("07", "7"),
]


def three_people(code, twin):
    """The control of the same age has the other code."""
    return pd.DataFrame({"treat": [1, 0, 0], "age": [50, 50, 70], "code": [code, twin, code]})


def written(path="out.csv"):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "dta", "sav"])
@pytest.mark.parametrize("flag", ["--exact", "--balance", "--by"])
@pytest.mark.parametrize("twins", TWINS, ids=str)
def test_codes_that_one_float_stands_for_stay_apart(cli, twins, flag, kind):
    cli(f"match {saved(three_people(*twins), kind)} {MATCH} {flag} code")
    assert written().code.tolist() == [twins[0]] * 2
    assert written().age.astype(float).tolist() == [50, 70]


def test_selection_and_robust_tests_keep_codes_apart_too(cli):
    table = pd.concat([three_people("250.0", "250.00")] * 2).assign(y=[9, 1, 2, 7, 3, 5])
    name = saved(table, "csv")
    cli(f"select {name} --treatment treat --balance code --out out.csv")
    assert set(written().code) == {"250.0"}
    cli(f"robust {name} --treatment treat --outcome y --exact code --out out.csv")
    assert set(written().code) == {"250.0"}


def test_a_panels_units_stay_apart(cli):
    codes = dict(zip([f"g{i}" for i in range(4)], ["1.1", "1.10", "1.2", "1.20"], strict=True))
    name = saved(panel(range(12), 4).replace({"geo": codes}), "csv")
    assert "1.10" in cli(f"design {name} {PANEL_FLAGS} --include 1.10 --json").json["treated"]


def test_the_reader_names_codes_that_it_merges_and_the_remedy():
    name = saved(three_people("250.0", "250.00"), "csv")
    table, said = heard(fb.read_table, name)
    assert table.code.nunique() == 1
    assert all(part in said for part in ("'250.0'", "'250.00'", "text=['code']"))
    assert silently(fb.read_table, name, text="code").code.nunique() == 2


def test_a_key_declared_as_numbers_is_one(cli):
    cli(
        f"match {saved(three_people('250.0', '250.00'), 'csv')} {MATCH} --exact code --numbers code"
    )
    assert written().age.tolist() == ["50", "50"]


def test_amounts_padded_to_one_length_are_read_in_silence():
    table = pd.DataFrame({"pay": ["1.50", "1.50", "2.00", "2.25"], "k": range(4)})
    assert silently(fb.read_table, saved(table, "csv")).pay.tolist() == [1.5, 1.5, 2, 2.25]


@pytest.mark.parametrize(
    "twins",
    [(Decimal(10**18), Decimal(10**18 + 1)), (Decimal("0." + "1" * 20), Decimal("0." + "1" * 19))],
    ids=["whole", "fraction"],
)
@pytest.mark.parametrize("library", ["pandas", "arrow", "polars", "dict", "parquet"])
@pytest.mark.parametrize("role", ["exact", "balance", "by"])
def test_long_decimals_stay_apart(twins, library, role):
    table = three_people(*twins)
    table = {
        "pandas": lambda: table,
        "arrow": lambda: pa.Table.from_pandas(table),
        "polars": lambda: pl.from_arrow(pa.Table.from_pandas(table)),
        "dict": lambda: table.to_dict("list"),
        "parquet": lambda: fb.read_table(saved(table, "parquet")),
    }[library]()
    assert heard(fb.match, table, "treat", "age", **{role: "code"})[0].pairs.tolist() == [[0, 2]]


def test_long_decimals_still_serve_as_amounts():
    amounts = [
        Decimal(k) + Decimal(j) / 10**20 for k, j in [(9, 0), (1, 0), (1, 1), (7, 0), (3, 0)]
    ]
    table = {"treat": [1, 0, 0, 1, 0], "y": amounts}
    floats = table | {"y": list(map(float, amounts))}
    assert fb.match(table, "treat", "y").objective == fb.match(floats, "treat", "y").objective
    tests = [heard(fb.robust_z_test, x, "treat", "y")[0] for x in (table, floats)]
    assert tests[0].min.z == tests[1].min.z


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_large_integers_stay_apart_beside_a_missing_code(kind):
    table = three_people(2**53 + 1, 2**53)
    table.loc[3] = [0, 50, -99]
    read = fb.read_table(saved(table, kind), missing_values=[-99])
    found, _ = heard(fb.match, read, "treat", "age", exact="code", missing="drop")
    assert found.pairs.tolist() == [[0, 2]]


@pytest.mark.parametrize(("dtype", "key"), [(np.float64, 2**53), (np.float32, 2**24)])
def test_keys_that_a_float_has_already_rounded_are_named(dtype, key):
    table = three_people(key + 1, key).astype({"code": dtype})
    assert "'code' holds keys" in heard(fb.match, table, "treat", "age", exact="code")[1]
    silently(fb.match, three_people(7, 8).astype({"code": dtype}), "treat", "age", exact="code")


@pytest.mark.parametrize(
    ("folders", "values"),
    [(["007", "7"], ["007", "7"]), (["1.10", "1.1"], ["1.10", "1.1"]), (["7", "12"], [7, 12])],
)
def test_folder_keys_keep_their_zeros(folders, values):
    for at, key in enumerate(folders):
        Path(f"data/zip={key}").mkdir(parents=True)
        pq.write_table(pa.table({"at": [at]}), f"data/zip={key}/part.parquet")
    assert fb.read_table("data").sort_values("at").zip.tolist() == values


UNUSED = {
    "price": ["410.00", "5.10"],
    "zip": ["00501", "12"],
    "day": ["31/01/2024", "01/02/2024"],
    "note": ["NA", "null"],
    "flag": ["TRUE", "false"],
    "pay": ["$1,200.50", "(3)"],
    "power": ["1e5", "1E-3"],
    "gap": ["7", ""],
    "code": ["-99", "1"],
    "share": ["12%", "3.50%"],
    "moment": ["2024-01-01T00:00:00+02:00", "2024-06-01T10:00:00Z"],
}


@pytest.mark.parametrize(
    "command", ["match --covariates age", "select --balance age", "robust --outcome y"]
)
@pytest.mark.parametrize("kind", ["csv", "tsv"])
def test_unused_columns_come_back_as_written(cli, command, kind):
    two = pd.DataFrame({"treat": [1, 0], "age": [50, 50], **UNUSED})
    table = pd.concat([two, two]).assign(y=[1, 2, 7, 4])
    cli(f"{command} {saved(table, kind)} --treatment treat --missing-values -99 --out out.csv")
    assert written()[list(UNUSED)].drop_duplicates().to_dict("list") == UNUSED


@pytest.mark.parametrize("out", ["out.parquet", "out.xlsx"])
def test_a_typed_output_types_only_what_loses_nothing(cli, out):
    table = pd.DataFrame({"treat": [1, 0], "age": [50, 50], "n": [3, 4], **UNUSED})
    cli(f"match {saved(table, 'csv')} --treatment treat --covariates age --out {out}")
    back = pd.read_parquet(out) if "parquet" in out else pd.read_excel(out, dtype=object)
    assert back.n.tolist() == [3, 4]
    assert back[["price", "zip"]].to_dict("list") == {x: UNUSED[x] for x in ("price", "zip")}


def test_a_file_of_costs_keeps_codes_as_the_panel_does(cli):
    codes = ["1.1", "1.10", "1.2", "1.20", "2.5", "3.10", "4.4"]
    table = panel(range(12)).replace({"geo": {f"g{at}": x for at, x in enumerate(codes)}})
    costs = pd.DataFrame({"geo": codes, "cost": [9, 1, 9, 9, 9, 1, 9]})
    costs.to_csv("costs.csv", index=False)
    printed = cli(f"design {saved(table, 'csv')} {PANEL_FLAGS} --cost costs.csv --budget 2 --json")
    assert printed.json["treated"] == ["1.10", "3.10"]


def test_codes_that_a_caliper_makes_one_number_are_named():
    table = {"treat": [1, 0, 0], "x": [0, 0, 5], "code": ["250.0", "250.00", "250.0"]}
    _, said = heard(fb.match, table, "treat", "x", exact="code", caliper={"code": 1})
    assert "'250.0' and '250.00' are one value" in said


def test_a_design_that_knows_its_units_as_numbers_finds_them_among_codes(cli):
    table = panel(range(16)).replace({"geo": {f"g{at}": f"4001.{at}0" for at in range(7)}})
    numbers = table.astype({"geo": float})
    design, _ = heard(fb.design_experiment, numbers[numbers.t < 12], **PANEL, n_treated=2)
    design.save("d.json")
    printed = cli(f"estimate d.json {saved(table, 'csv')} --start 12 --json")
    wanted, _ = heard(design.estimate, numbers, start=12)
    assert printed.json["effect"] == pytest.approx(wanted.effect)


def test_a_decimal_code_goes_by_its_number_and_a_padded_one_does_not(cli):
    table = panel(range(12)).replace({"geo": {f"g{at}": f"4001.{at}0" for at in range(7)}})
    printed = cli(f"design {saved(table, 'csv')} {PANEL_FLAGS} --include 4001.1 --json")
    assert "4001.10" in printed.json["treated"]
    padded = panel(range(12)).replace({"geo": {"g0": "007"}})
    with pytest.raises(fb.InputError, match="not a unit"):
        fb.design_experiment(padded, **PANEL, n_treated=2, include=[7])
