"""Panels as people hold them, and the constraints that they ask for."""

import pickle
from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from design.panels import COLUMNS, ESTIMATORS, brute_force, factor_panel, long_table

import fastbalance as fb
from fastbalance.base import limits

OUTCOMES = factor_panel(7, 12)
TABLE = long_table(OUTCOMES)
MONTHS = pd.date_range("2023-08-15", periods=12, freq=pd.DateOffset(months=1))


def design(table, **arguments):
    return fb.design_experiment(table, **{**COLUMNS, "n_treated": 2, **arguments})


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_every_kind_of_table_gives_the_arrays_design(convert):
    shuffled = TABLE.sample(frac=1, random_state=0)
    made = design(convert({name: shuffled[name].tolist() for name in TABLE}))
    expected = fb.design_experiment(OUTCOMES, n_treated=2)
    assert made.treated == [f"s{unit:02}" for unit in expected.treated]
    assert made.contrast == pytest.approx(expected.contrast)


def test_wide_tables():
    wide = TABLE.pivot(index="store", columns="week", values="sales")
    for table, name in ((wide, {"unit": "store"}), (wide.T, {"time": "week"})):
        made = fb.design_experiment(table.reset_index(), n_treated=2, **name)
        assert made.contrast == pytest.approx(design(TABLE).contrast)


@pytest.mark.parametrize(
    "periods",
    [
        [str(number) for number in range(1, 13)],
        [f"week {number}" for number in range(1, 13)],
        [f"Q{quarter} {year}" for year in (2021, 2022, 2023) for quarter in (1, 2, 3, 4)],
        [f"{year}-W{week}" for year in (2023, 2024) for week in range(7, 13)],
        *(
            MONTHS.strftime(form)
            for form in ("%Y-%m", "%d/%m/%Y", "%m/%d/%y", "%b %Y", "%b-%y", "%d %B %Y", "%Y%m%d")
        ),
        MONTHS,
        MONTHS.tz_localize("America/New_York"),
        MONTHS.to_period("M"),
        [date(month.year, month.month, 1) for month in MONTHS],
        pd.date_range("2023-11-05 00:00", periods=12, freq="30min", tz="America/New_York"),
    ],
    ids=lambda periods: str(periods[0]),
)
@pytest.mark.parametrize("categorical", [False, True])
def test_periods_are_ordered_as_time(periods, categorical):
    table = long_table(OUTCOMES, periods)
    made = design(table[np.tile(np.arange(12) < 9, 7)].sample(frac=1, random_state=0))
    if categorical:
        table = table.astype({"week": "category", "store": "category"})
    found = made.estimate(table[::-1], start=periods[9], alpha=0.5, n_permutations=3)
    assert found.by_period == pytest.approx(made.contrast @ OUTCOMES[:, 9:])


def test_unclear_periods_get_a_message():
    dates = long_table(OUTCOMES[:, :3], ["01/02/2024", "02/01/2024", "03/01/2024"])
    with pytest.raises(fb.InputError, match='day from the month.*date_order="dmy"'):
        design(dates)
    assert design(dates, date_order="dmy")._panel.periods[-1] == "01/02/2024"
    assert design(dates, date_order="mdy")._panel.periods[0] == "01/02/2024"
    with pytest.raises(fb.InputError, match="cannot tell the order in time"):
        design(long_table(OUTCOMES[:, :3], ["early", "middle", "late"]))
    with pytest.raises(fb.InputError, match="same period"):
        design(long_table(OUTCOMES[:, :3], ["1", "01", "2"]))


@pytest.mark.parametrize(
    "table", [TABLE.drop(index=14), *(TABLE.replace(OUTCOMES[1, 2], x) for x in (np.nan, np.inf))]
)
def test_gaps_are_named_and_settled_only_on_request(table):
    with pytest.raises(fb.InputError, match="'s01' in 3"):
        design(table)
    filled, zeroed = OUTCOMES.copy(), OUTCOMES.copy()
    filled[1, 2], zeroed[1, 2] = OUTCOMES[1, [1, 3]].mean(), 0
    settled = {"drop": np.delete(OUTCOMES, 1, 0), "drop-periods": np.delete(OUTCOMES, 2, 1)}
    for policy, outcomes in (settled | {"fill": filled, "zero": zeroed}).items():
        with pytest.warns(fb.DataWarning, match="'s01' in 3"):
            made = design(table, missing=policy)
        assert made.objective == pytest.approx(
            fb.design_experiment(outcomes, n_treated=2).objective
        )


def test_repeated_rows_are_named_and_summed_only_on_request():
    split = pd.concat([TABLE, TABLE.iloc[[14]]], ignore_index=True)
    split.loc[[14, len(TABLE)], "sales"] /= 2
    with pytest.raises(fb.InputError, match="more than one row.*'s01' in 3"):
        design(split)
    with pytest.warns(fb.DataWarning, match="took the sum"):
        assert design(split, repeated="sum").objective == pytest.approx(design(TABLE).objective)


@pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("factor", "rules"),
    [
        (1, {"n_treated": 2, "include": [3, 5]}),
        (1, {"n_treated": 1}),
        (1, {"n_treated": 6}),
        (1, {"n_treated": None, "exclude": range(1, 7)}),
        (0, {"n_treated": 2}),
        (0, {"n_treated": 2, "include": [0]}),
        (1000, {"n_treated": 2}),
        (1000, {"n_treated": 2, "include": [0]}),
    ],
)
def test_extreme_rules_and_units(factor, rules, estimator):
    outcomes = OUTCOMES * np.r_[factor, np.ones(6)][:, None]
    made = fb.design_experiment(outcomes, estimator=estimator, **rules)
    assert made.status == "optimal"
    assert made.objective == pytest.approx(
        brute_force(outcomes, estimator, made.penalty, **rules)[0]
    )


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(("scale", "shift"), [(1e9, 0), (1e-6, 0), (1, 1e9)])
def test_the_outcomes_unit_and_level_do_not_matter(scale, shift, estimator):
    plain = fb.design_experiment(OUTCOMES, n_treated=3, estimator=estimator)
    moved = fb.design_experiment(OUTCOMES * scale + shift, n_treated=3, estimator=estimator)
    assert (moved.status, moved.treated) == ("optimal", plain.treated)
    assert moved.objective == pytest.approx(plain.objective * scale**2, rel=1e-6, abs=0)


def test_a_treated_unit_outside_every_control_offers_scaling():
    outcomes = OUTCOMES * np.r_[1000, np.ones(6)][:, None]
    with pytest.warns(fb.DataWarning, match="treated unit 0 lies outside.*scale_units=True"):
        fb.design_experiment(outcomes, n_treated=1, include=0)
    scaled = fb.design_experiment(outcomes, n_treated=1, include=0, scale_units=True)
    by_hand = outcomes / outcomes.mean(axis=1, keepdims=True)
    expected = fb.design_experiment(by_hand, n_treated=1, include=0)
    assert scaled.contrast @ outcomes == pytest.approx(expected.contrast @ by_hand)


@pytest.mark.parametrize("outcomes", [OUTCOMES[:, :1], np.full((7, 5), 0.1) * OUTCOMES[:, :1]])
def test_no_variation_asks_for_a_penalty(outcomes):
    with pytest.raises(fb.InputError, match="default penalty is 0.*Give penalty="):
        fb.design_experiment(outcomes, n_treated=2)
    assert fb.design_experiment(outcomes, n_treated=2, penalty=1).status == "optimal"


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"include": [0, 1, 2]}, "include names 3 units"),
        ({"include": [0], "exclude": [0]}, "include and exclude both name 0"),
        ({"exclude": range(6)}, "exclude leaves 1 unit"),
        ({"cost": np.arange(1, 8), "budget": 2}, "cheapest allowed set of 2 units costs 3"),
        ({"share": (0.9, 1)}, "share=.*cannot be met"),
        ({"include": [0, 1], "conflicts": [(0, 1)]}, "conflicts keeps apart"),
        ({"exclude": range(5), "conflicts": [(5, 6)], "share": (0, 1)}, "meets conflicts, given"),
        ({"cost": np.arange(1, 8), "budget": 3, "conflicts": [(0, 1)]}, "budget and conflicts"),
    ],
)
def test_constraints_that_no_set_meets_are_named(rules, message):
    with pytest.raises(fb.InfeasibleError, match=message):
        fb.design_experiment(OUTCOMES, n_treated=2, **rules)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"estimator": "twoway"}, "Did you mean 'two-way'"),
        ({"outcome": "sale"}, "Did you mean 'sales'"),
        ({"outcome": None}, "unit=, time= and outcome="),
        ({"include": "S01"}, "Did you mean 's01'"),
        ({"n_treated": 7}, "leaves no control"),
        ({"n_treated": (3, 2)}, "is empty"),
        ({"penalty": 0}, "above 0"),
        ({"penalty": 1e-30}, "lost in rounding"),
        ({"budget": 3}, "go together"),
        ({"cost": {"s00": 1}, "budget": 3}, "no entry for 's01'"),
        ({"cost": {"s00": np.nan}, "budget": 3}, "no entry for 's00'"),
        ({"n_treated": np.array(2)}, "whole number"),
        ({"share": (10, 30)}, "0 ≤ low ≤ high ≤ 1"),
        ({"conflicts": ["s00", "s01"]}, "list of pairs"),
        ({"backend": "lemon"}, "not a flow problem"),
        ({"executor": 4}, "must be a concurrent.futures.Executor"),
    ],
)
def test_bad_arguments_get_a_remedy(arguments, message):
    with pytest.raises(fb.InputError, match=message):
        design(TABLE, **arguments)


def test_an_excluded_unit_needs_no_cost():
    cost = pd.Series([np.nan, 1, 1, 5, 5, 5, 5])
    made = fb.design_experiment(OUTCOMES, n_treated=2, exclude=0, cost=cost, budget=2)
    assert made.treated == [1, 2]


def test_too_many_units_are_refused_before_any_matrix_is_made():
    count = limits.MOST_DESIGN_UNITS + 1
    with pytest.raises(fb.InputError, match="units in a design"):
        fb.design_experiment(np.broadcast_to(1.0, (count, 10**9)), n_treated=2)
    ids = np.arange(200_000)
    with pytest.raises(fb.InputError, match="units in a design"):
        design({"store": ids, "week": ids, "sales": ids})


def test_input_is_left_alone_and_the_result_is_frozen_and_picklable():
    table, outcomes = TABLE.copy(), OUTCOMES.copy()
    made = pickle.loads(pickle.dumps(design(table, top=2)))
    fb.design_experiment(outcomes, n_treated=2)
    pd.testing.assert_frame_equal(table, TABLE)
    assert (outcomes == OUTCOMES).all()
    assert outcomes.flags.writeable
    assert not made.weights.flags.writeable
    assert all(unit in str(made) for unit in made.treated + made.alternatives[0].treated)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.table])
@pytest.mark.parametrize(
    "start",
    [pd.Timedelta(hours=70), timedelta(hours=70), np.timedelta64(70, "h"), 70 / 24],
    ids=["pandas", "python", "numpy", "days"],
)
def test_an_experiment_in_durations_starts_at_a_duration(start, convert):
    table = long_table(OUTCOMES, pd.to_timedelta(7 * np.arange(12), unit="h"))
    made = design(convert(table[table.week < pd.Timedelta(hours=70)]))
    estimate = made.estimate(convert(table), start=start, alpha=0.5)
    assert estimate.by_period == pytest.approx(made.contrast @ OUTCOMES[:, 10:])


@pytest.mark.parametrize("start", [timedelta(days=10), np.timedelta64(10, "D")], ids=repr)
def test_a_duration_finds_the_column_of_a_wide_table(start):
    wide = pd.DataFrame(OUTCOMES, columns=pd.to_timedelta(range(12), unit="D")).reset_index()
    made = fb.design_experiment(wide.iloc[:, :-2], unit="index", n_treated=2)
    assert len(made.estimate(wide, start=start, alpha=0.5).periods) == 2


@pytest.mark.parametrize(
    "start", [pd.Timedelta(days=11), np.timedelta64(11, "ns"), np.timedelta64(11, "M")], ids=repr
)
def test_a_duration_is_not_taken_for_a_numbered_period(start):
    with pytest.raises(fb.InputError, match="is not a period of the panel"):
        design(TABLE[TABLE.week < 11]).estimate(TABLE, start=start)


@pytest.mark.parametrize("kind", [str, object])
def test_unit_labels_may_hold_lone_surrogates(kind, tmp_path):
    labels = [f"caf{chr(0xDCE0 + unit)}" for unit in range(7)]  # as undecodable file names do
    table = {name: TABLE[name].to_numpy() for name in ("week", "sales")}
    table["store"] = np.repeat(np.array(labels, kind), 12)
    made = design({name: values[table["week"] < 11] for name, values in table.items()})
    expected = fb.design_experiment(OUTCOMES[:, :10], n_treated=2)
    assert made.treated == [labels[unit] for unit in expected.treated]
    made.save(tmp_path / "design.json")
    estimate = fb.load_design(tmp_path / "design.json").estimate(table, start=11, alpha=0.5)
    assert estimate.treated == made.treated
    for result in (made, estimate):
        str(result).encode()
        result.report(tmp_path / "report.html")
