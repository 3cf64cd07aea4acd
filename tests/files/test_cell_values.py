"""Numbers, dates, levels and missing values, as text files spell them."""

import numpy as np
import pandas as pd
import pytest
from files.samples import one_column

import fastbalance as fb


@pytest.mark.parametrize("word", ["", "NA", "N/A", "n/a", "#N/A", "NaN", "NULL", ".", "-", "None"])
def test_spellings_of_missing(read, word):
    np.testing.assert_array_equal(read(one_column(1, word, 2.5)).x, [1, np.nan, 2.5])


@pytest.mark.parametrize("code", [-99, -99.0, "-99", np.int8(-99), ["gone", -99]])
@pytest.mark.parametrize("cell", ["-99", "-99.0", "-99,00"])
def test_a_code_for_missing_is_found_however_its_number_is_written(read, code, cell):
    table = read(one_column(1, cell, 2, separator=";"), missing_values=code)
    np.testing.assert_array_equal(table.x, [1, np.nan, 2])


def test_words_that_are_levels_stay(read):
    content = one_column("None", "Private", "NA", "-99")
    assert read(content).x.isna().tolist() == [False, False, True, False]
    assert read(content, text="x", missing_values=-99).x.isna().tolist() == [False] * 3 + [True]
    assert read(one_column(*[1, 2, 3, "4+"] * 5)).x[3] == "4+"


@pytest.mark.parametrize("stray", ["about 40", "#3", "4O", "1_000", "12%", "1.2.3"])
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
