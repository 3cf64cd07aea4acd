import gzip

import numpy as np
import pandas as pd
import pytest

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


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return fb.read_table(path, **options)

    return read_content


def each_line(change):
    return "\n".join(change(number, line) for number, line in enumerate(LINES))


def one_column(*cells, separator=","):
    return "\n".join(f"{row}{separator}{cell}" for row, cell in [("k", "x"), *enumerate(cells)])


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
    for size in ("grid.CELLS_A_BLOCK", "scan.ROWS_A_BLOCK"):
        monkeypatch.setattr(f"fastbalance.tables.files.{size}", 14)
    values = np.random.default_rng(0).integers(0, 9, 100).tolist()
    assert read(one_column(*values).replace("\n50", blank_line + "\n50")).x.tolist() == values


@pytest.mark.parametrize("word", ["", "NA", "N/A", "n/a", "#N/A", "NaN", "NULL", ".", "-", "None"])
def test_spellings_of_missing(read, word):
    np.testing.assert_array_equal(read(one_column(1, word, 2.5)).x, [1, np.nan, 2.5])


@pytest.mark.parametrize("code", [-99, -99.0, "-99", np.int8(-99), ["gone", -99]])
@pytest.mark.parametrize("cell", ["-99", "-99.0", "-99,00"])
def test_a_code_for_missing_is_found_however_its_number_is_written(read, code, cell):
    table = read(one_column(1, cell, 2, separator=";"), missing_values=code)
    np.testing.assert_array_equal(table.x, [1, np.nan, 2])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("word", ["NA", "NULL", "n/a", ".", "gone"])
def test_a_first_row_of_missing_values_is_no_row_of_units(read, word):
    table = read(f"a,b,c\n{word},{word},{word}\n1,2,3\n4,5,6", missing_values="gone")
    np.testing.assert_array_equal(table.a, [np.nan, 1, 4])


def test_arguments_in_other_types(read):
    assert read(CLEAN, header_row=1.0, missing_values=None).to_dict("list") == EXPECTED


def test_words_that_are_levels_stay(read):
    content = one_column("None", "Private", "NA", "-99")
    assert read(content).x.isna().tolist() == [False, False, True, False]
    assert read(content, text="x", missing_values=-99).x.isna().tolist() == [False] * 3 + [True]
    assert read(one_column(*[1, 2, 3, "4+"] * 5)).x[3] == "4+"


@pytest.mark.parametrize("stray", ["about 40", "#DIV/0!", "4O", "1_000", "12%", "1.2.3"])
def test_a_stray_word_names_its_row(read, stray):
    cells = [*range(20, 60), stray, 61]
    with pytest.raises(fb.InputError, match=r"'x' holds numbers, but line 42 \(data row 41\)"):
        read(one_column(*cells))
    assert read(one_column(*cells), missing_values=[stray]).x.isna().sum() == 1
    assert read(one_column(*cells), text=["x"]).x[40] == stray
    assert list(read(one_column(*cells), columns="K")) == ["K"]


def test_a_common_word_among_measurements_is_still_a_stray(read):
    with pytest.raises(fb.InputError, match="'refused', and 59 other rows"):
        read(one_column(*range(40), *["refused"] * 60))


def test_one_decimal_comma_among_points_is_a_stray(read):
    with pytest.raises(fb.InputError, match="line 4.*'3,5'"):
        read(one_column(1.5, 2.5, "3,5", 4.5, separator="\t"))


@pytest.mark.parametrize(
    "cells",
    [
        ("007", "012", "120"),
        ("12E3", "100"),
        ("+4915112345678",) * 2,
        ("9" * 17, "9" * 16 + "8"),
        ("-" + "9" * 17, "-" + "9" * 16 + "8"),
    ],
)
def test_identifiers_stay_text(read, cells):
    assert tuple(read(one_column(*cells)).x) == cells
    assert read(one_column(*cells), numbers="x").x[0] == float(cells[0])


def test_an_ambiguous_mark_is_never_guessed(read):
    content = one_column("1.234", "12", separator=";")
    with pytest.raises(fb.InputError, match="'1.234' in column 'x', line 2.*decimal="):
        read(content)
    assert read(content, decimal=",").x.tolist() == [1234, 12]
    assert read(content, decimal=".").x.tolist() == [1.234, 12]
    assert read("x;y\n1.234;0,5\n12;1").x.tolist() == [1234, 12]
    assert read("x,y\n1.234,5\n12,1").x.tolist() == [1.234, 12]


@pytest.mark.parametrize(
    "cells",
    [
        ("2024-01-02", "2024-01-31"),
        ("2024/1/2", "2024/1/31"),
        ("02/01/2024", "31/01/2024"),
        ("1/2/24", "1/31/24"),
        ("02.01.2024", "31.01.2024"),
        ("2 Jan 2024", "31-Jan-24"),
        ("02jan2024", '"January 31, 2024"'),
    ],
)
def test_spellings_of_dates(read, cells):
    dates = read(one_column(*cells, "")).x
    assert dates[:2].tolist() == [pd.Timestamp(2024, 1, 2), pd.Timestamp(2024, 1, 31)]
    assert pd.isna(dates[2])


def test_a_short_year_has_one_century_in_every_spelling(read):
    dates = read(one_column("31-Jan-69", "31/01/69", "31jan68")).x
    assert dates.dt.year.tolist() == [1969, 1969, 2068]


def test_a_word_that_starts_like_a_month_is_none(read):
    assert read(one_column("2 market 10", "3 market 11")).x[0] == "2 market 10"
    with pytest.warns(fb.DataWarning, match="left out column 'market', 'margin'"):
        wide = read("geo,market,margin,Jan,Feb,March\na,N,9,1,2,3\nb,S,9,4,5,6", wide_unit="geo")
    assert wide.outcome.tolist() == [1, 2, 3, 4, 5, 6]


def test_time_zones_give_instants(read):
    dates = read(one_column("2024-01-02T05:30+05:30", "2024-01-02 00:00:00Z")).x
    assert dates[0] == dates[1] == pd.Timestamp(2024, 1, 2, tz="UTC")


def test_day_and_month_are_never_guessed(read):
    content = one_column("01/02/2024", "01/03/2024")
    with pytest.raises(fb.InputError, match="day from the month.*date_order="):
        read(content)
    assert read(content, date_order="dmy").x.dt.month.tolist() == [2, 3]
    assert read(content, date_order="mdy").x.dt.day.tolist() == [2, 3]
    with pytest.raises(fb.InputError, match="holds dates, but line 3"):
        read(one_column("01/02/2024", "13/02/2024"), date_order="mdy")


@pytest.mark.parametrize("other", ["new york", "New  York", "NewYork", "New York."])
def test_levels_that_look_alike_warn(read, other):
    with pytest.warns(fb.DataWarning, match="'x' has levels that differ only by case"):
        assert read(one_column("New York", other)).x.nunique() == 2


def test_na_among_codes_is_announced(read):
    content = one_column("EU", "NA", "APAC")
    with pytest.warns(fb.DataWarning, match="'NA' among codes"):
        assert read(content).x.isna().sum() == 1
    assert read(content, text="x").x[1] == "NA"


def test_a_common_word_among_a_few_numbers_is_announced(read):
    with pytest.warns(fb.DataWarning, match="as levels, since it has 'unknown'"):
        assert read(one_column(*range(8), "unknown", "unknown")).x[0] == "0"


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
