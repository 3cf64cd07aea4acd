import datetime as dt
import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastbalance as fb
from fastbalance.tables.study import read_study
from fastbalance.tables.table import Table

KINDS = {
    "dict": dict,
    "pandas": pd.DataFrame,
    "pandas-objects": lambda columns: pd.DataFrame(columns, dtype=object),
    "pandas-nullable": lambda columns: pd.DataFrame(columns, dtype=object).convert_dtypes(),
    "pandas-arrow": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.DataFrame,
    "pyarrow": pa.table,
    "pyarrow-chunks": lambda columns: pa.concat_tables(
        [pa.table(columns)[:1], pa.table(columns)[1:]]
    ),
    "dict-of-polars": lambda columns: pl.DataFrame(columns).to_dict(),
    "dict-of-arrow": lambda columns: {name: pa.array(x) for name, x in columns.items()},
}
# Two values of each type, the lower first, and their difference as a number.
VALUES = {
    "integers": (-3, 5, 8),
    "floats": (-0.5, 2.0, 2.5),
    "booleans": (False, True, 1),
    "decimals": (decimal.Decimal("1.25"), decimal.Decimal("2.00"), 0.75),
    "dates": (dt.date(1960, 1, 1), dt.date(1960, 1, 4), 3),
    "far dates": (dt.date(1500, 1, 1), dt.date(1500, 1, 4), 3),
    "times": (dt.datetime(2020, 1, 1), dt.datetime(2020, 1, 1, 12), 0.5),
    "zoned times": (*(dt.datetime(2020, 1, d, tzinfo=dt.UTC) for d in (1, 2)), 1),
    "durations": (dt.timedelta(hours=6), dt.timedelta(days=1), 0.75),
    "clock times": (dt.time(9), dt.time(10), None),
    "text": ("Zoë", "ant", None),
    "empty text": ("", "nan", None),
    "bytes": (b"a", b"b", None),
}


@pytest.fixture(params=KINDS)
def make(request):
    return KINDS[request.param]


@pytest.mark.parametrize("kind", VALUES)
@pytest.mark.parametrize("gap", [False, True])
def test_every_type_reads_alike_from_every_library(make, kind, gap):
    low, high, difference = VALUES[kind]
    column = Table(make({"x": [high, low, None if gap else low, high]})).column("x")
    assert column.factor.codes.tolist() == [1, 0, 2 if gap else 0, 1]
    assert column.n_missing == gap
    if difference is None:
        with pytest.raises(fb.InputError, match="needs numbers"):
            column.numbers("a test")
    else:
        numbers = column.numbers("a test")
        assert numbers[0] - numbers[1] == difference
        assert np.isnan(numbers[2]) == gap


@pytest.mark.parametrize("values", [[None, None], [np.nan, np.inf], [-np.inf, None]])
def test_a_column_with_no_usable_value(make, values):
    column = Table(make({"x": values})).column("x")
    assert (column.n_missing, column.factor.levels.tolist()) == (2, ["(missing)"])


@pytest.mark.parametrize(
    "values",
    [
        pd.Categorical(["a", "z", None], ["unused", "z", "a"]),
        pd.Categorical([1, 2, None], [2, 1]),
        pd.cut([5, 1, np.nan], [0, 2, 4, 6]),
        pd.arrays.SparseArray([2.0, 0.0, np.nan]),
        pd.PeriodIndex(["2021-01", "2020-02", None], freq="M"),
        pl.Series(["a", "z", None], dtype=pl.Enum(["unused", "z", "a"])),
        pl.Series(["z", "a", None], dtype=pl.Categorical),
        pl.Series([2**100 + 1, 2**100, None], dtype=pl.Int128),
        pa.array(["z", "a", None]).dictionary_encode(),
        [2**62 + 1, 2**62, None],
        pa.array([2**62 + 1, 2**62, None]),
        pl.Series([2**62 + 1, 2**62, None]),
        pd.array([2**62 + 1, 2**62, None]),
        pa.array(["z", "a", None], pa.string_view()),
        pa.array(["z", "a", None]).dictionary_encode().to_pandas(types_mapper=pd.ArrowDtype),
        np.ma.array([2, 1, 0], mask=[0, 0, 1]),
        np.ma.array(["b", "a", "c"], mask=[0, 0, 1]),
        np.array([2, 1, np.nan], ">f4"),
        np.array(["b", "a", None], np.dtypes.StringDType(na_object=None)),
        [2**70 + 1, 2**70, None],
        ["b", 1, pd.NA],
        (2, 1, None),
    ],
    ids=lambda values: f"{type(values).__name__}-{getattr(values, 'dtype', '')}",
)
def test_each_librarys_own_types(values):
    assert Table({"x": values}).column("x").factor.codes.tolist() == [1, 0, 2]


@pytest.mark.parametrize("dtype", ["?", "i1", ">i2", "u8", "f2", "f8", "U5", "S5"])
def test_long_arrays_of_any_layout(dtype):
    values = np.random.default_rng(0).integers(-100, 100, 9000).astype(dtype)[::-2]
    factor = Table({"x": values}).column("x").factor
    assert factor.levels.tolist() == np.unique(values).tolist()
    assert factor.levels[factor.codes].tolist() == values.tolist()


def test_one_fraction_among_whole_floats_is_a_level():
    values = np.ones(9000)
    values[7] = 1.5
    assert Table({"x": values}).column("x").factor.levels.tolist() == [1, 1.5]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"x": [1, 2], "y": [1]}, "different lengths"),
        ({"x": np.zeros((2, 2))}, "1-D"),
        ({"x": 3}, "1-D"),
        ({"x": [[1], [2]]}, "containers"),
        (pl.DataFrame({"x": [[1], [2]]}), "containers"),
        (pl.DataFrame({"x": [{"a": 1}, {"a": 2}]}), "containers"),
        (pa.table({"x": [[1], [2]]}), "containers"),
        ({"x": [1j, 2]}, "complex"),
        ({"X": [1]}, "Did you mean 'X'"),
        (pd.DataFrame([[1, 2]], columns=["x", "x"]), "several columns"),
        (pd.DataFrame([[1]], columns=pd.MultiIndex.from_tuples([("x", "y")])), "no column 'x'"),
        (pa.table([[1], [2]], ["x", "x"]), "share a name"),
        (pl.LazyFrame({"x": [1]}), "collect"),
        ("people.csv", "read_table"),
        (np.zeros((2, 2)), "not ndarray"),
        (pd.Series([1]), "not Series"),
        (None, "not NoneType"),
    ],
)
def test_what_is_not_a_table_or_a_column(data, message):
    with pytest.raises(fb.InputError, match=message):
        Table(data).column("x")


def test_tables_come_back_in_the_kind_that_came_in(make):
    data = make({"treat": [1, 0, 0, 1, 0], "x": list("abacb"), "weights": [5, 4, 3, 2, 1]})
    result = fb.select(data, "treat", "x")
    kind = pd.DataFrame if isinstance(data, dict) else type(data)
    assert type(result.matched_data()) is type(result.balance_table()) is kind
    matched = Table(result.matched_data())
    assert matched.names == ["treat", "x", "weights", "weights_1"]
    assert matched.column("weights").values.tolist() == [5, 3]


@pytest.mark.parametrize(
    "index",
    [[3, 1, 0, 2], [7] * 4, list("dcba"), pd.MultiIndex.from_product([["b", "a"], [0, 0]])],
)
def test_any_index_is_kept_and_never_used(index):
    table = pd.DataFrame({0: [1, 0, 1, 0], 1: [5, 6, 7, 5]}, index=index)
    result = fb.select(table, table.columns[0], table.columns[1:])
    pd.testing.assert_frame_equal(result.matched_data(), table.iloc[[0, 3]].assign(weights=1.0))
    by_position = {"t": table[0], "x": table[1].set_axis([9, 8, 7, 6])}
    assert fb.select(by_position, "t", "x").matched_data().x.tolist() == [5, 5]


@pytest.mark.parametrize(
    ("one", "zero", "treated"),
    [
        (1, 0, None),
        (1.0, -0.0, None),
        (True, False, None),
        ("YES", "no ", None),
        ("True", "false", None),
        ("Treated", "CONTROL", None),
        ("1", "0", None),
        (0, 1, 0),
        (False, True, False),
        (2.0, 1.0, "2"),
        ("drug", "placebo", "Drug"),
        ("a", "A", "a"),
        (2, 3, np.int8(2)),
    ],
)
def test_the_treated_value(make, one, zero, treated):
    for flags in ([True, False, False], [False, True, False]):
        data = make({"t": [one if flag else zero for flag in flags]})
        assert read_study(data, "t", [], treated=treated).is_treated.tolist() == flags


@pytest.mark.parametrize(
    ("values", "treated", "message"),
    [
        ([1, 1], None, "two values, and has 1"),
        ([0, 1, 2], None, "two values, and has 3"),
        (np.array(["2020-01-01"] * 2, "M8[ns]"), None, r"has 1 \(2020-01-01"),
        ([1, 2], None, "Name it with treated="),
        (["drug", "none"], "drugs", "Did you mean 'drug'"),
        ([0, 1], [1, 0], "is not a value"),
        ([0, 1], pd.NA, "is not a value"),
        ([], None, "no rows"),
    ],
)
def test_a_treatment_that_is_not_plain(values, treated, message):
    with pytest.raises(fb.InputError, match=message):
        read_study({"t": values}, "t", [], treated=treated)


def test_missing_values_under_each_policy(make):
    data = make({"t": [1, 0, 1, 0], "x": [1.0, np.inf, None, 2.0], "u": [None, 1, 0, 1]})
    with pytest.raises(fb.InputError, match=r"in 'x' \(2 rows\)\. .*\"drop\".*\"indicator\""):
        read_study(data, "t", ["x"])
    with pytest.warns(fb.DataWarning, match="left out 2 of 4 rows"):
        assert read_study(data, "t", ["x"], missing="drop").kept_rows.tolist() == [0, 3]
    study = read_study(data, "t", ["x"], missing="indicator")
    assert study.factors(["x"])[0].codes.tolist() == [0, 2, 2, 1]
    with pytest.raises(fb.InputError, match=r"in 'u' \(1 row\)\. .*rows out\.$"):
        read_study(data, "u", ["x"], missing="indicator")
    with pytest.raises(fb.InputError, match="every row has"):
        read_study(make({"t": [1, None], "x": [None, 1]}), "t", ["x"], missing="drop")


def test_a_panel_s_columns_may_be_named_by_numpy_integers(tmp_path):
    table = pd.DataFrame({0: list("aabbcc"), 1: [1, 2] * 3, 2: [1.0, 2, 2, 4, 5, 4]})
    names = dict(zip(("unit", "time", "outcome"), np.arange(3), strict=True))
    fb.design_experiment(table, n_treated=1, **names).save(tmp_path / "design.json")
    assert fb.load_design(tmp_path / "design.json").units == ["a", "b", "c"]
