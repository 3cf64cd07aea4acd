"""Files in and out."""

import gzip
import os
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

FLAGS = "--treatment treat --balance race,educ --covariates re74"
PEOPLE = b"zip,treat,town,note\n00501,1,a,=1+1\n01002,0,a,NA\n90210,0,b,ok\n"
BY_TOWN = "select data.csv --treatment treat --balance town"


def european(data, path):
    text = data.to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")
    Path(path).write_bytes(f"Enquête 1978\r\n\r\n{text};;;\r\n".encode("cp1252"))


def parquet_folder(data, path):
    os.mkdir(path)
    for part, start in enumerate((0, 300, 600)):
        data[start : start + 300].to_parquet(f"{path}/{part}.parquet", index=False)


WRITERS = {
    "a.tsv.gz": lambda data, path: data.to_csv(path, sep="\t", index=False),
    "from_r.csv": lambda data, path: data.to_csv(path, encoding="utf-8-sig"),
    "unicode.txt": lambda data, path: data.to_csv(path, sep="\t", index=False, encoding="utf-16"),
    "european.csv": european,
    "a.parquet": lambda data, path: data.to_parquet(path),
    "folder": parquet_folder,
    "a.xlsx": lambda data, path: data.to_excel(path, index=False, startrow=2, startcol=1),
    "a.dta": lambda data, path: data.to_stata(path, write_index=False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_kind_of_file_gives_the_same_rows(cli, lalonde, name):
    clean = cli(f"select data.csv {FLAGS} --out out.csv", lalonde).table
    WRITERS[name](lalonde, name)
    pd.testing.assert_frame_equal(cli(f"select {name} {FLAGS} --out out.csv").table, clean)
    assert len(clean) == 2 * 111


def test_names_are_found_in_any_case_and_may_hold_commas(cli, lalonde):
    data = lalonde.rename(columns={"treat": "Treat ", "race": "Race, as stated", "educ": "EDUC"})
    command = "select data.csv --treatment treat --balance 'race, as stated' --balance educ --json"
    assert cli(command, data).json["n_treated"] == 111


def test_the_flag_that_an_error_offers_can_be_pasted(cli, lalonde):
    data = lalonde.rename(columns={"educ": "School (years, full)"}).astype(object)
    data.loc[6, "School (years, full)"] = "don't know ($)"
    command = "select data.csv --treatment treat --balance 'School (years, full)' --missing drop"
    offered = re.search("pass (.*) if that means missing, or (.*) if", cli(command, data, 2).err)
    assert [cli(f"{command} {flag} --json").json["n_dropped"] for flag in offered.groups()] == [
        1,
        0,
    ]


def test_codes_for_missing_joined_by_a_comma_are_announced_as_one(cli):
    assert "is one code" in cli(f"{BY_TOWN} --missing-values -99,-98", PEOPLE).err


def test_a_stray_word_stops_only_a_column_in_use(cli, lalonde):
    data = lalonde.astype({"re74": object})
    data.loc[6, "re74"] = "refused"
    error = cli(f"select data.csv {FLAGS}", data, 2).err
    assert "line 8" in error
    assert "--missing-values refused" in error
    cli(f"select data.csv {FLAGS} --missing-values refused")
    kept = cli("select data.csv --treatment treat --balance married --out out.csv").table
    assert kept.re74[6] == "refused"


def test_an_ambiguous_file_names_the_flag_that_settles_it(cli):
    content = b"treat;town;pay\n1;a;1.250\n0;a;900\n"
    assert '--decimal "." or --decimal ","' in cli(f"{BY_TOWN} --covariates pay", content, 2).err
    assert cli(f"{BY_TOWN} --decimal , --out out.csv").table.pay.tolist() == [1250, 900]


def test_levels_that_look_alike_warn(cli):
    assert "differ only by case" in cli(BY_TOWN, PEOPLE.replace(b",b,", b",A,")).err


def test_text_leaves_as_it_came_but_for_the_formula_guard(cli):
    assert "--no-formula-guard" in cli(f"{BY_TOWN} --out out.csv", PEOPLE).err
    rows = ["zip,treat,town,note,weights", "00501,1,a,'=1+1,1.0", "01002,0,a,NA,1.0"]
    assert Path("out.csv").read_text().splitlines() == rows
    assert "Warning" not in cli(f"{BY_TOWN} --out out.csv.gz --no-formula-guard").err
    assert b"00501,1,a,=1+1" in gzip.decompress(Path("out.csv.gz").read_bytes())
    cli(f"{BY_TOWN} --out out.xlsx")
    cells = openpyxl.load_workbook("out.xlsx").active[2]
    assert [(x.value, x.data_type) for x in (cells[0], cells[3])] == [("00501", "s"), ("=1+1", "s")]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out data.csv", "over the input"),
        ("--out ./sub/../data.csv", "over the input"),
        ("--out soft.csv", "over the input"),
        ("--out hard.csv", "over the input"),
        ("--report data.csv", "over the input"),
        ("--out x.csv --report x.csv", "over --out"),
        ("--out absent/x.csv", "folder does not exist"),
        ("--out sub", "it is a folder"),
        ("--out ''", "--out is empty"),
        ("--out x.doc", "cannot tell the format"),
    ],
)
def test_unsafe_outputs_are_refused_before_any_work(cli, flags, message):
    Path("data.csv").write_bytes(PEOPLE)
    os.mkdir("sub")
    os.symlink("data.csv", "soft.csv")
    os.link("data.csv", "hard.csv")
    printed = cli(f"{BY_TOWN} {flags}", code=2)
    assert (printed.out, message in printed.err) == ("", True)
    assert Path("data.csv").read_bytes() == PEOPLE
    assert len(os.listdir()) == 4


def test_output_stays_out_of_an_input_folder(cli, lalonde):
    parquet_folder(lalonde, "folder")
    assert "into the folder" in cli(f"select folder {FLAGS} --out folder/x.parquet", code=2).err


def test_an_absent_file_is_named(cli):
    assert "cannot read 'data.csv': No such file" in cli(BY_TOWN, code=2).err


def test_a_report_has_the_warnings_and_the_command_but_no_folders(cli, lalonde, tmp_path):
    lalonde.loc[4, "race"] = None
    lalonde["race"] = lalonde.race.replace("white", "<b>white</b>")
    cli(f"select {tmp_path}/data.csv {FLAGS} --missing drop --report={tmp_path}/r.html", lalonde)
    page = Path("r.html").read_text(encoding="utf-8")
    assert page.index("left out 1 of 614 rows") < page.index("What was asked")
    assert "counted from 1: 5." in page
    assert f"fastbalance select data.csv {FLAGS} --missing drop --report=r.html" in page
    assert "&lt;b&gt;white" in page
    assert "<b>" not in page
    assert str(tmp_path) not in page
