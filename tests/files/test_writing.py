import csv
import errno

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fastbalance as fb
from fastbalance.files.write import write_table

RISKY = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "\t=1", " =1", "{=1+1}", "http://x", "<r><t>a</t></r>"]
SAFE = ["-5", "+4915112345678", "-", "a=b", "007", "two\rlines"]


def csv_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("kind", ["csv", "tsv", "csv.gz", "parquet", "xlsx"])
def test_round_trip(tmp_path, kind):
    table = pd.DataFrame(
        {
            "id": ["007", "010", None],
            "count": [1, np.nan, 3],
            "share": [0.123456789012345, -1e-9, 1e12],
            "flag": [True, False, True],
            "day": pd.to_datetime(["2024-01-02", None, "2024-03-04"]),
            "note": ['a, "b"', "é\nf", "g\th"],
        }
    )
    write_table(table, tmp_path / f"t.{kind}")
    pd.testing.assert_frame_equal(fb.read_table(tmp_path / f"t.{kind}"), table, check_dtype=False)
    assert [path.name for path in tmp_path.iterdir()] == [f"t.{kind}"]


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_csv_formulas_are_guarded_with_a_notice(tmp_path, dtype):
    table = pd.DataFrame({"=name": pd.Series([*RISKY, *SAFE, None], dtype=dtype), "x": -1.5})
    with pytest.warns(fb.DataWarning, match="7 cells.*--no-formula-guard"):
        write_table(table, tmp_path / "t.csv")
    guarded = [f"'{text}" for text in ("=name", *RISKY[:6])]
    assert csv_rows(tmp_path / "t.csv")[1:] == [
        [text, "-1.5"] for text in (*guarded[1:], *RISKY[6:], *SAFE, "")
    ]
    assert csv_rows(tmp_path / "t.csv")[0] == [guarded[0], "x"]
    write_table(table, tmp_path / "t.csv", guard_formulas=False)
    assert [row[0] for row in csv_rows(tmp_path / "t.csv")] == ["=name", *RISKY, *SAFE, ""]


def test_a_workbook_holds_text_as_text(tmp_path):
    write_table(pd.DataFrame({"=name": RISKY, "big": 2**60 + 1}), tmp_path / "t.xlsx")
    names, big = openpyxl.load_workbook(tmp_path / "t.xlsx").active.columns
    assert [cell.value for cell in names] == ["=name", *RISKY]
    assert {(cell.data_type, cell.hyperlink) for cell in names} == {("s", None)}
    assert big[1].value == str(2**60 + 1)


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), fb.InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, fault, raised):
    def half_written(self, file, **_):
        file.write("a\n")
        raise fault

    monkeypatch.setattr(pd.DataFrame, "to_csv", half_written)
    (path := tmp_path / "t.csv").write_text("old")
    with pytest.raises(raised):
        write_table(pd.DataFrame({"a": [1]}), path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_private_file_stays_private(tmp_path):
    (path := tmp_path / "t.csv").touch(mode=0o600)
    write_table(pd.DataFrame({"a": [1]}), path)
    assert path.stat().st_mode & 0o777 == 0o600


def test_text_too_long_for_a_sheet_is_not_cut(tmp_path):
    with pytest.raises(fb.InputError, match="characters in a cell"):
        write_table(pd.DataFrame({"a": ["x" * 40_000]}), tmp_path / "t.xlsx")
    assert not list(tmp_path.iterdir())
