"""Totals and hidden sheets, as exports have them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from tables.misread_inputs.samples import PANEL, PANEL_FLAGS, heard, panel, saved, silently

import fastbalance as fb

TABLE = panel(pd.date_range("2024-01-01", periods=12, freq="7D").strftime("%Y-%m-%d"))
HEADER, *ROWS = TABLE.to_csv(index=False).splitlines()
SUM = round(TABLE.y.sum(), 2)
TOTALS = [
    [f"Total,,{SUM}"],
    [f"Grand Total,--,{SUM}"],
    [f"--,Total: Locations,{SUM}", f"--,Total: Account,{SUM + 500}"],
    [f"Total,{SUM}"],
    [f"Total,,{SUM},,100%"],
    [f"Total,,{SUM}", f"Average,,{SUM / len(ROWS)}"],
    [f"Total: {name},,{SUM / 30}" for name in range(30)],
    [f",,{SUM}"],
]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("where", ["below", "under the names", "both"])
@pytest.mark.parametrize("totals", TOTALS, ids=lambda rows: f"{len(rows)} {rows[0]}")
def test_rows_of_totals_are_left_out_with_a_warning(totals, where, kind):
    lines = [HEADER, *totals * (where != "below"), *ROWS, *totals * (where != "under the names")]
    Path("a.csv").write_text("\n".join(lines))
    if kind == "xlsx":
        with xlsxwriter.Workbook("a.xlsx", {"strings_to_numbers": True}) as book:
            sheet = book.add_worksheet()
            for row, line in enumerate(lines):
                sheet.write_row(row, 0, line.split(","))
    found, said = heard(fb.read_table, f"a.{kind}", columns=["geo", "y"])
    assert found.to_dict("list") == TABLE[["geo", "y"]].to_dict("list")
    assert "left out" in said


@pytest.mark.parametrize("totals", TOTALS[:-1], ids=lambda rows: f"{len(rows)} {rows[0]}")
def test_totals_above_the_names_are_skipped(totals):
    Path("a.csv").write_text("\n".join([*totals, HEADER, *ROWS]))
    found, said = heard(fb.read_table, "a.csv")
    assert found.y.tolist() == TABLE.y.tolist()
    assert "skipped what is above" in said


@pytest.mark.parametrize("at_top", [False, True])
@pytest.mark.parametrize(
    "labels",
    [["All"], ["Total sales"], ["**Total**"], ["Sum", "Min", "Max"], ["Total", "Average", "Count"]],
)
def test_a_sum_shows_that_loosely_labelled_rows_are_no_data(labels, at_top):
    rows = [f"{label},2024-12-30,{SUM / 10**at}" for at, label in enumerate(labels)]
    lines = [*rows[::-1], *ROWS] if at_top else [*ROWS, *rows]
    Path("a.csv").write_text("\n".join([HEADER, *lines]))
    found, said = heard(fb.read_table, "a.csv")
    assert found.y.tolist() == TABLE.y.tolist()
    assert "adds up" in said


@pytest.mark.parametrize("name", ["Max", "All Saints"])
@pytest.mark.parametrize("footer", ["", "Total,20000"])
def test_a_last_row_that_only_sounds_like_a_total_is_data(name, footer):
    rows = "".join(f"p{at},10\n" for at in range(1999))
    Path("a.csv").write_text(f"name,pay\n{rows}{name},10\n{footer}")
    assert heard(fb.read_table, "a.csv")[0].name.iloc[-1] == name


def test_a_level_named_total_is_data():
    table = pd.DataFrame({"surgery": ["total", "partial"] * 5 + ["total"], "age": range(50, 61)})
    assert len(silently(fb.read_table, saved(table, "csv"))) == 11


def with_total(label, factor=1.0):
    total = TABLE.groupby("t", as_index=False).y.sum().assign(geo=label)
    return pd.concat([TABLE, total.assign(y=total.y * factor)]).sort_values("t", kind="stable")


@pytest.mark.parametrize(
    ("label", "factor"), [("Total", 1), ("TOTAL", 1.2), ("Grand total", 1), ("United States", 1)]
)
@pytest.mark.parametrize("form", ["long", "unit rows", "period rows"])
def test_a_total_among_the_units_is_left_out(label, factor, form):
    table, names = with_total(label, factor), PANEL
    if form != "long":
        rows, columns = ("geo", "t") if form == "unit rows" else ("t", "geo")
        table = table.pivot(index=rows, columns=columns, values="y").reset_index()
        names = {"unit" if rows == "geo" else "time": rows}
    design, said = heard(fb.design_experiment, table, **names, n_treated=2)
    assert design.objective == fb.design_experiment(TABLE, **PANEL, n_treated=2).objective
    assert f"left out {label!r}" in said


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "dta"])
def test_the_command_line_leaves_out_a_total_unit(cli, kind):
    printed = cli(f"design {saved(with_total('Total'), kind)} {PANEL_FLAGS} --json")
    wanted = fb.design_experiment(TABLE, **PANEL, n_treated=2)
    assert printed.json["objective"] == pytest.approx(wanted.objective)
    assert "'Total'" in printed.err


def test_a_program_that_excludes_the_total_still_runs():
    design, _ = heard(
        fb.design_experiment, with_total("Total"), **PANEL, n_treated=2, exclude="Total"
    )
    assert "Total" not in design.treated


def test_a_unit_named_like_a_total_that_is_none_is_kept_and_named():
    table = TABLE.replace({"geo": {"g0": "Total"}})
    design, said = heard(fb.design_experiment, table, **PANEL, n_treated=2, include=["Total"])
    assert "Total" in design.treated
    assert "was read as a unit" in said


@pytest.mark.parametrize("gap_in", ["g0", "United States"])
def test_a_gap_does_not_hide_a_total(gap_in):
    table = with_total("United States")
    table = table[(table.geo != gap_in) | (table.t != "2024-01-15")]
    design, _ = heard(fb.design_experiment, table, **PANEL, n_treated=2, missing="fill")
    assert design.units == sorted(set(TABLE.geo))


@pytest.mark.parametrize(("label", "factor"), [("All regions", 1.1), ("US", 1.01)])
def test_a_unit_that_may_be_a_total_is_kept_and_named(label, factor):
    design, said = heard(fb.design_experiment, with_total(label, factor), **PANEL, n_treated=2)
    assert label in design.units
    assert f"{label!r} looks like a total" in said


def test_a_large_unit_is_no_total():
    table = TABLE.assign(y=np.where(TABLE.geo == "g0", 6 * TABLE.y, TABLE.y))
    assert "left out" not in heard(fb.design_experiment, table, **PANEL, n_treated=2)[1]


@pytest.mark.parametrize("way", ["hide", "very_hidden"])
@pytest.mark.parametrize("hidden_first", [False, True])
def test_a_hidden_sheet_is_passed_over_unless_chosen(way, hidden_first):
    with xlsxwriter.Workbook("a.xlsx") as book:
        for name in ("lookup", "people") if hidden_first else ("people", "lookup"):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, [name, "n"])
            for row in range(1, 60 if name == "lookup" else 4):
                sheet.write_row(row, 0, [row, 2 * row])
            getattr(sheet, way if name == "lookup" else "activate")()
    found, said = heard(fb.read_table, "a.xlsx")
    assert list(found) == ["people", "n"]
    assert "hidden sheet 'lookup'" in said
    assert list(fb.read_table("a.xlsx", sheet="lookup")) == ["lookup", "n"]
