"""Periods come in the order of time, on their local date, or not at all."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from tables.misread_inputs.samples import PANEL, PANEL_FLAGS, heard, panel, saved

import fastbalance as fb

MONTHS = pd.date_range("2022-06-01", periods=30, freq="MS")
WEEKS = pd.date_range("2023-09-04", periods=30, freq="7D")
DAYS = pd.date_range("2023-12-10", periods=45)
SERIES = [
    *((MONTHS, form) for form in ("%m.%Y", "%-m.%Y", "%m%Y", "%-m%Y", "%m/%Y", "%-m/%Y", "%m-%Y")),
    *((MONTHS, form) for form in ("%Y.%-m", "%Y.%m", "%Y%m", "%Y-%-m", "%Y/%-m", "%YM%-m")),
    *((MONTHS, form) for form in ("%m.%y", "%m%y", "%b %Y", "%b%Y", "%m %Y")),
    *((WEEKS, form) for form in ("%V.%G", "%-V.%G", "%V%G", "%V/%G", "W%V %G", "KW%-V/%G")),
    *(
        (WEEKS, form)
        for form in ("%G%V", "%G-W%-V", "%G.%-V", "%V%y", "%y.%m.%d", "%d%m%Y", "%m%d%Y")
    ),
    *((DAYS, form) for form in ("%d%m%Y", "%m%d%Y", "%d.%m.%Y", "%-d.%-m.%Y", "%d.%m.%y")),
    *((DAYS, form) for form in ("%Y%m%d", "%y%m%d", "%d%m%y", "%m%d%y", "%d%b%Y", "%Y-%-m-%-d")),
    *((MONTHS, form) for form in ("%m/%y", "%-m-%y", "%y-%m", "%y.%m", "M%m%Y", "%B_%Y")),
    *((WEEKS, form) for form in ("W%V%G", "KW%-V%G", "W%V %g", "%d%m%Y 00:00", "%b %-d %y")),
    (DAYS, "%d.%m"),
    (pd.date_range("2022-10-03", periods=70, freq="7D"), "%b %-d %y"),
    *((pd.date_range("1998-06-01", periods=40, freq="MS"), form) for form in ("%y.%m", "%m.%y")),
]
IDS = [f"{times.freqstr} {form}" for times, form in SERIES]


def shuffled(labels):
    """A panel whose outcomes tell each period's place in time."""
    table = panel(labels).assign(y=lambda d: d.y + 1000 * np.tile(np.arange(len(labels)), 7))
    return table.sample(frac=1, random_state=0)


def order_of(design):
    return (design._panel.outcomes[0] // 1000).tolist()


@pytest.mark.parametrize(("times", "form"), SERIES, ids=IDS)
def test_periods_as_text_are_in_the_order_of_time(times, form):
    design, _ = heard(fb.design_experiment, shuffled(times.strftime(form)), **PANEL, n_treated=2)
    assert order_of(design) == list(range(len(times)))


@pytest.mark.parametrize(
    "labels",
    [
        [f"Q{quarter}{year}" for year in (2022, 2023) for quarter in range(1, 5)],
        [f"{quarter}Q{year}" for year in (22, 23) for quarter in range(1, 5)],
        [round(year + month / 100, 2) for year in (1, 2) for month in range(1, 13)],
        [round(month + year / 100, 2) for year in (99, 0, 1) for month in range(1, 13)],
        [2000, 2030, 2070],
        [10.0, 10.1, 10.3, 10.8, 11.2],
        [f"Jan {day} {hour}:00" for day in (1, 2) for hour in (10, 11, 12)],
    ],
    ids=lambda labels: str(labels[0]),
)
def test_other_runs_of_periods_are_in_the_order_of_time(labels):
    design, _ = heard(fb.design_experiment, shuffled(labels), **PANEL, n_treated=2)
    assert order_of(design) == list(range(len(labels)))


def test_short_years_with_a_gap_are_not_guessed():
    with pytest.raises(fb.InputError, match="cannot tell the order"):
        fb.design_experiment(panel(["01/02", "03/05", "04/01", "11/03"]), **PANEL, n_treated=2)


@pytest.mark.parametrize(("times", "form"), SERIES, ids=IDS)
def test_periods_in_a_file_are_in_the_order_of_time(cli, times, form):
    labels = list(times.strftime(form))
    table = shuffled(labels)
    cli(f"design {saved(table[table.t.isin(labels[:-4])], 'csv')} {PANEL_FLAGS} --save d.json")
    assert order_of(fb.load_design("d.json")) == list(range(len(times) - 4))
    found = cli(f"estimate d.json {saved(table, 'csv')} --start '{labels[-3]}' --json").json
    assert len(found["periods"]) == 3


@pytest.mark.parametrize(
    ("times", "form"), [(MONTHS, "%m.%Y"), (MONTHS, "%m%Y"), (WEEKS, "%V.%G"), (DAYS, "%d%m%Y")]
)
def test_periods_that_were_read_as_numbers_are_in_the_order_of_time(times, form):
    table = shuffled(pd.to_numeric(times.strftime(form)))
    assert order_of(heard(fb.design_experiment, table, **PANEL, n_treated=2)[0]) == list(
        range(len(times))
    )


@pytest.mark.parametrize(
    "numbers",
    [range(1, 40), range(1990, 2030), np.arange(2000, 2008, 0.25), range(100, 1300, 100)],
    ids=["counts", "years", "quarters", "hundreds"],
)
def test_plain_numbers_keep_their_order(numbers):
    design, _ = heard(fb.design_experiment, shuffled(numbers), **PANEL, n_treated=2)
    assert order_of(design) == list(range(len(numbers)))


@pytest.mark.parametrize(
    "labels", [DAYS.strftime("%Y%-m%-d"), DAYS.strftime("%-d%-m%Y")], ids=["year first", "last"]
)
def test_days_that_cannot_be_split_get_a_message(labels):
    with pytest.raises(fb.InputError, match="cannot tell"):
        fb.design_experiment(shuffled(labels), **PANEL, n_treated=2)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Asia/Tokyo"])
@pytest.mark.parametrize("source", ["csv", "parquet", "text", "pandas", "polars", "datetimes"])
def test_local_midnights_keep_their_date(zone, source):
    days = pd.date_range("2024-03-01", periods=40, tz=zone)  # the clocks change in March
    texts = [day.isoformat() for day in days]

    def table(n):
        as_text, zoned = panel(texts[:n]), panel(days[:n])
        fixed = pd.Series(list(map(datetime.datetime.fromisoformat, as_text.t)), dtype=object)
        return {
            "csv": lambda: fb.read_table(saved(as_text, "csv")),
            "parquet": lambda: fb.read_table(saved(zoned, "parquet")),
            "text": lambda: as_text,
            "pandas": lambda: zoned,
            "polars": lambda: pl.from_pandas(zoned),
            "datetimes": lambda: as_text.assign(t=fixed),
        }[source]()

    heard(fb.design_experiment, table(30), **PANEL, n_treated=2)[0].save("d.json")
    found, _ = heard(fb.load_design("d.json").estimate, table(40), start="2024-04-03")
    assert [str(period)[:10] for period in found.periods] == [x[:10] for x in texts[33:]]


def test_a_far_date_in_a_text_file_is_a_date():
    table = pd.DataFrame({"k": [1, 2, 3], "end": ["2024-02-29", "9999-12-31", "1600-02-29"]})
    found = fb.read_table(saved(table, "csv")).end
    assert [str(x)[:10] for x in found] == table.end.tolist()
