import datetime
import gzip

import openpyxl
import pandas as pd
import pytest

import fastbalance as fb


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["t.parquet", "t.xlsx", "t.dta", "t.dta.gz", "workbook.csv"])
def test_every_format_gives_the_same_table(tmp_path, load, name):
    data = load("lalonde_mis.csv").head(60)
    data.loc[3, "race"] = None
    with (tmp_path / name).open("wb") as file:
        if name == "t.parquet":
            data.to_parquet(file)
        elif ".dta" in name:
            data.to_stata(file, write_index=False)
        else:
            data.to_excel(file, index=False, engine="openpyxl")
    if name.endswith(".gz"):
        (tmp_path / name).write_bytes(gzip.compress((tmp_path / name).read_bytes()))
    pd.testing.assert_frame_equal(fb.read_table(tmp_path / name), data, check_dtype=False)


def test_a_workbook_keeps_stored_numbers_apart_from_typed_ones(tmp_path):
    day = datetime.date(2024, 1, 2)
    rows = [["Survey"], [], [None, "id", "dose", "pay", "day"]]
    rows += [[None, "007", 1.234, "12,5", day], [None, "008", 2.345, 1.234, day]]
    path = save_workbook(tmp_path / "t.xlsx", notes=[["Read me"], ["first"]], data=rows)
    with pytest.warns(fb.DataWarning, match="sheet row 3"):
        table = fb.read_table(path)
    assert table.to_dict("list") == {
        "id": ["007", "008"],
        "dose": [1.234, 2.345],
        "pay": [12.5, 1.234],
        "day": [pd.Timestamp(day)] * 2,
    }


def test_one_of_several_tables_must_be_chosen(tmp_path):
    path = save_workbook(tmp_path / "t.xlsx", old=[["a", "b"], [1, 2]], new=[["a", "b"], [3, 4]])
    with pytest.raises(fb.InputError, match="'old', 'new'. Choose with sheet="):
        fb.read_table(path)
    assert fb.read_table(path, sheet="NEW").a[0] == fb.read_table(path, sheet=2).a[0] == 3
    with pytest.raises(fb.InputError, match="Did you mean 'new'"):
        fb.read_table(path, sheet="neww")


def test_stata_labels_apply_only_where_every_value_has_one(tmp_path):
    labels = {"arm": {0: "control", 1: "treated"}, "age": {90: "90 or more"}}
    data = pd.DataFrame({"arm": [1, 0], "age": [40, 90]})
    data.to_stata(tmp_path / "t.dta", write_index=False, value_labels=labels)
    table = fb.read_table(tmp_path / "t.dta")
    assert table.to_dict("list") == {"arm": ["treated", "control"], "age": [40, 90]}


def test_a_parquet_folder_keeps_every_column_and_its_partitions(tmp_path):
    for site, columns in (("a", {"x": [1]}), ("b", {"x": [2.5], "y": ["new"]})):
        (tmp_path / f"site={site}").mkdir()
        pd.DataFrame(columns).to_parquet(tmp_path / f"site={site}" / "part.parquet")
    table = fb.read_table(tmp_path).fillna("")
    assert table.to_dict("list") == {"x": [1, 2.5], "y": ["", "new"], "site": ["a", "b"]}


@pytest.mark.parametrize("index", [pd.RangeIndex(5, 9, 2, name="id"), pd.Index([7, 5], name="id")])
def test_parquet_keeps_a_named_index_and_long_integers(tmp_path, index):
    data = pd.DataFrame({"card": pd.array([2**60 + 1, None]), "x": [1.5, 2]}, index)
    data.to_parquet(path := tmp_path / "t.parquet")
    pd.testing.assert_frame_equal(fb.read_table(path), data.reset_index())
    assert fb.read_table(path, columns="ID").ID.tolist() == list(index)
    data.rename_axis(None).to_parquet(path)
    assert list(fb.read_table(path)) == ["card", "x"]


def test_only_the_parquet_columns_in_use_count_toward_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("fastbalance.files.unpack.MOST_CELLS", 3)
    pd.DataFrame({"a": [1, 2], "b": [3, 4]}).to_parquet(path := tmp_path / "t.parquet")
    assert fb.read_table(path, columns="b").b.tolist() == [3, 4]
    with pytest.raises(fb.InputError, match="4 cells in memory"):
        fb.read_table(path)


def test_parquet_bytes_are_text_and_lists_pass_through(tmp_path):
    data = pd.DataFrame({"town": ["Köln".encode(), b"\xff"], "tags": [[1], [2]]})
    data.to_parquet(path := tmp_path / "t.parquet")
    assert fb.read_table(path, columns="town").town.tolist() == ["Köln", r"\xff"]
    assert fb.read_table(path).tags[1] == [2]


def test_a_stray_word_in_a_typed_file(tmp_path):
    pd.DataFrame({"age": ["30", "41", "old", "52"]}).to_parquet(path := tmp_path / "t.parquet")
    with pytest.raises(fb.InputError, match="row 3 has 'old'"):
        fb.read_table(path)
    assert fb.read_table(path, missing_values="old", numbers="age").age.sum() == 123


def test_text_in_a_typed_file_follows_the_decimal_mark_and_the_codes_for_missing(tmp_path):
    data = pd.DataFrame({"pay": ["1,250", "-99,0"], "age": [-99.0, 30]})
    data.to_parquet(path := tmp_path / "t.parquet")
    table = fb.read_table(path, numbers="pay", decimal=",", missing_values=-99)
    assert table.fillna(0).to_dict("list") == {"pay": [1.25, 0], "age": [0, 30]}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("t.xlsx", b"PK\x03\x04 cut short"),
        ("t.xls", b"\xd0\xcf\x11\xe0" + bytes(600)),
        ("t.parquet", b"PAR1 cut short"),
        ("t.dta", b"<stata_dta><header>"),
        ("t.dta", b"a,b\n1,2\n"),
    ],
)
def test_damaged_files(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(fb.InputError, match=f"{name}': it does not open"):
        fb.read_table(tmp_path / name)


def test_absent_file_and_empty_folder(tmp_path):
    with pytest.raises(fb.InputError, match="No such file"):
        fb.read_table(tmp_path / "absent.csv")
    with pytest.raises(fb.InputError, match="no Parquet files"):
        fb.read_table(tmp_path)
