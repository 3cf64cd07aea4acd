"""Encodings, separators, and what lies around the table in a text file."""

import gzip

import numpy as np
import pandas as pd
import pytest
from files.samples import one_column

import fastbalance as fb

CLEAN = (
    "id,treat,age,pay,town\nA1,1,37,1234.5,Zürich\nA2,0,22,-20.25,Köln\nA3,0,30,15000.0,Zürich\n"
)
EXPECTED = {
    "id": ["A1", "A2", "A3"],
    "treat": [1, 0, 0],
    "age": [37, 22, 30],
    "pay": [1234.5, -20.25, 15000.0],
    "town": ["Zürich", "Köln", "Zürich"],
}
LINES = CLEAN.splitlines()
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def each_line(change):
    return "\n".join(change(number, line) for number, line in enumerate(LINES))


SAME = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "separate accents": CLEAN.replace("ü", "u\u0308", 1),
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1234", "1.234").replace("15000", "15.000"),
    "thousands spaces": SEMICOLONS.replace("1234", "1\xa0234").replace("15000", "15 000"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("15000.0", '"15,000"'),
    "accounts": CLEAN.replace("1234.5", '"$1,234.50"').replace("-20.25", "($20.25)"),
    "typographic minus": CLEAN.replace("-", "−"),
    "full-width digits": CLEAN.replace("37", "３７"),
    "separator hint": "sep=;\n" + SEMICOLONS,
    "spaces": CLEAN.replace(",", " , "),
    "spaces around quotes": each_line(lambda _, line: '"' + line.replace(",", '" , "') + '" '),
    "empty rows": "\n" + CLEAN.replace("\nA2", "\n\n  \n,,,,\nA2") + ",,,,\n\n",
    "only a row of separators": CLEAN.replace("\nA2", "\n,,,,\nA2"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator below": each_line(lambda number, line: line + "," * bool(number)),
    "R's row numbers": each_line(lambda number, line: f'"{number or ""}",{line}'),
}
SAME_WITH_NOTICE = {
    "code page cp1252": CLEAN.encode("cp1252"),
    "from line 3": "Pay survey,,,,\n,,,,\n" + CLEAN,
    "# Exported": "# Exported: Monday, 3 May\n# Source: payroll\n" + CLEAN,
    "Details": "Details,,Values,,\n" + CLEAN,
    "notes below the table": CLEAN + "Source: the payroll office,,,,\n",
    "adds up the rows": CLEAN + "Total,1,89,16214.25,\n",
    "By age": "By age, town, pay, sex, year\n\n" + CLEAN,
    "# by age": "# by age, town, pay, sex, year\n" + CLEAN,
    "holds units": CLEAN.replace("\nA1", "\n,,years,EUR,\nA1"),
    r"units or notes \('-', '-'\)": CLEAN.replace("\nA1", "\n,,-,-,\nA1"),
    "row name": each_line(lambda number, line: f"{number},{line}" if number else line),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAME)
def test_saved_forms_read_alike(read, form):
    pd.testing.assert_frame_equal(read(SAME[form]), pd.DataFrame(EXPECTED))


@pytest.mark.parametrize("notice", SAME_WITH_NOTICE)
def test_guesses_are_announced(read, notice):
    with pytest.warns(fb.DataWarning, match=notice):
        assert read(SAME_WITH_NOTICE[notice]).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("page", "town"), [("cp1251", "Санкт-Петербург и область"), ("cp932", "とうきょうとちよだく")]
)
def test_other_code_pages(read, page, town):
    content = one_column(town, town).encode(page)
    assert read(content, encoding=page).x[0] == town
    with pytest.warns(fb.DataWarning, match=page):
        assert read(content).x[0] == town


@pytest.mark.parametrize("name", ["lalonde_mis.csv", "nh0506.csv", "rhc.csv"])
def test_clean_real_files_read_as_in_pandas(data_path, load, name):
    pd.testing.assert_frame_equal(fb.read_table(data_path(name)), load(name))


@pytest.mark.parametrize("blank_line", ["", "\n"])
def test_blocks_of_rows_join_up(read, monkeypatch, blank_line):
    for size in ("rows.CELLS_A_BLOCK", "scan.ROWS_A_BLOCK"):
        monkeypatch.setattr(f"fastbalance.files.{size}", 14)
    values = np.random.default_rng(0).integers(0, 9, 100).tolist()
    assert read(one_column(*values).replace("\n50", blank_line + "\n50")).x.tolist() == values


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("word", ["NA", "NULL", "n/a", ".", "gone"])
def test_a_first_row_of_missing_values_is_no_row_of_units(read, word):
    table = read(f"a,b,c\n{word},{word},{word}\n1,2,3\n4,5,6", missing_values="gone")
    np.testing.assert_array_equal(table.a, [np.nan, 1, 4])


def test_arguments_in_other_types(read):
    assert read(CLEAN, header_row=1.0, missing_values=None).to_dict("list") == EXPECTED


def test_a_file_without_names_is_announced(read):
    with pytest.warns(fb.DataWarning, match="line 1 holds only numbers"):
        assert len(read("1,2.5\n3,4\n5,6")) == 2


def test_a_short_row_is_announced(read):
    with pytest.warns(fb.DataWarning, match=r"fewer cells than the header \(line 3\)"):
        assert read('a,b,c\n1,"x,y",3\n4,z\n7,z,9').c.isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "it is empty"),
        ("a,b\n", {}, "no rows of data"),
        ("a,b\n1,2\n3,4,5\n6,7\n", {}, "line 3 has 3 cells"),
        ('a,b\n1,x\n2,"open\n3,y\n', {}, "line 3 is not properly quoted"),
        ('a,b\n1,"x\n2,y\n3,"z\n', {}, "line 2 is not properly quoted"),
        (CLEAN.encode().replace("ö".encode(), b"\xf6"), {}, "line 3 has a byte"),
        (bytes(range(256)) * 4, {}, "not a CSV"),
        (gzip.compress(CLEAN.encode())[:-9], {}, "cut short"),
        (CLEAN, {"encoding": "utf-9"}, "not known"),
        (CLEAN, {"separator": "||"}, "one character"),
        (CLEAN, {"separator": [","]}, "one character"),
        (CLEAN, {"encoding": 1252}, "encoding must be a name"),
        (CLEAN, {"text": "age", "numbers": "AGE"}, "'age' is in both"),
        pytest.param(one_column("x" * 200_000), {}, "line 2 runs past 131,072", id="a long cell"),
        (CLEAN, {"header_row": 50}, "line 50 is empty"),
        (CLEAN, {"columns": ["agee"]}, "Did you mean 'age'"),
        ("a,a\n1,2\n", {"columns": "a"}, "several columns are named"),
        ("Ab,aB\n1,2\n", {"columns": "ab"}, "could mean"),
    ],
)
def test_faults_are_named(read, content, options, message):
    with pytest.raises(fb.InputError, match=message):
        read(content, **options)


def test_wide_panels_come_back_long(read):
    long = {"unit": ["a", "a", "b", "b"], "time": [9, 10, 9, 10], "outcome": [1.0, 2.0, 3.0, 4.0]}
    with pytest.warns(fb.DataWarning, match="left out column 'region', 'Total'"):
        wide = read("geo,region,9,10,11,Total\na,N,1,2,0,3\nb,S,3,4,0,7", wide_unit="geo")
    assert wide[wide.time < 11].to_dict("list") == long
    with pytest.warns(fb.DataWarning, match="left out column 'note'"):
        turned = read("week,a,b,c,note\n9,1,3,0,ok\n10,2,4,0,ok", wide_time="week")
    turned = turned[turned.unit != "c"]
    assert turned.sort_values(["unit", "time"]).to_dict("list") == long
    with pytest.raises(fb.InputError, match="not a wide panel"):
        read("geo,week,sales\na,1,2\nb,1,3", wide_unit="geo")
