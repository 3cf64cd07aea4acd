"""SAS, SPSS and R files. stored/write.R wrote those that Python cannot."""

import datetime
import gzip
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

import fastbalance as fb

STORED = Path(__file__).with_name("stored")
PEOPLE = {
    "id": ["007", "008", None, "010"],
    "age": [31, None, 52, 64],
    "score": [0.5, None, None, 2.25],
    "smokes": [1, None, 0, 1],
    "town": ["Zürich", None, "Lyon", "Lyon"],
    "day": [
        datetime.datetime(2024, 1, 31),
        None,
        datetime.datetime(1959, 12, 31),
        datetime.datetime(9999, 12, 31),
    ],
}


def values(table):
    return {name: [None if pd.isna(x) else x for x in table[name]] for name in table}


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.glob("people*")))
def test_what_r_wrote_is_the_same_table(name):
    assert values(fb.read_table(STORED / name, missing_values=[-99.9])) == PEOPLE


@pytest.mark.parametrize(
    "write",
    [
        pyreadstat.write_sav,
        lambda *given: pyreadstat.write_sav(*given, compress=True),
        lambda *given: pyreadstat.write_xport(*given, file_format_version=5),
        lambda *given: pyreadstat.write_xport(*given, file_format_version=8),
    ],
    ids=["sav", "zsav", "xpt 5", "xpt 8"],
)
@pytest.mark.parametrize("packed", [False, True])
def test_the_content_tells_the_format(tmp_path, load, write, packed):
    data, path = load("lalonde_mis.csv").head(60), tmp_path / "data"
    data = data[["treat", "age", "race", "married", "re74"]]
    write(data, path)
    if packed:
        path.write_bytes(gzip.compress(path.read_bytes()))
    pd.testing.assert_frame_equal(fb.read_table(path), data, check_dtype=False)


def test_each_class_of_r_keeps_its_meaning():
    table = fb.read_table(STORED / "kinds.rds")
    assert values(table) == {
        "row_name": ["ann", "bob", "cy"],
        "size": ["small", None, "large"],
        "dead": ["Alive", "Dead", "Alive"],
        "sex": ["f", "m", "f"],
        "hours": [40, None, None],
        "tagged": [1, None, 3],
        "key": [2**53 + 1, None, 2**53],
        "stay": [pd.Timedelta(hours=36), None, pd.Timedelta(days=2)],
        "seen": [
            x and pd.Timestamp(x, tz="Europe/Berlin") for x in ("2024-03-30", None, "2024-04")
        ],
        "scaled": [-1, 0, 1],
    }
    assert table["size"].min() == "small"
    assert fb.read_table(STORED / "kinds.rds", numbers="dead").dead.tolist() == [0, 1, 0]


def test_a_workspace_with_two_tables_needs_a_choice():
    with pytest.raises(fb.InputError, match="'people', 'women'.*sheet="):
        fb.read_table(STORED / "two_tables.rda")
    assert list(fb.read_table(STORED / "two_tables.rda", sheet="women")) == ["height", "weight"]


def test_an_r_file_needs_a_data_frame():
    with pytest.raises(fb.InputError, match="no data frame"):
        fb.read_table(STORED / "no_table.rds")


@pytest.mark.parametrize("name", ["people.sas7bdat", "people_text.rds", "people.rda", "kinds.rds"])
def test_a_file_that_was_cut_short_is_an_input_error(tmp_path, name):
    content = (STORED / name).read_bytes()
    for length in (40, len(content) // 2, len(content) * 9 // 10):
        (tmp_path / name).write_bytes(content[:length])
        with pytest.raises(fb.InputError, match="cannot read"):
            fb.read_table(tmp_path / name)
