"""`fastbalance design` and `fastbalance estimate`, on files as people save them."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from design.panels import COLUMNS, factor_panel, long_table

import fastbalance as fb
from fastbalance.cli import main

LONG = "--unit store --time week --outcome sales"
OUTCOMES = factor_panel(8, 24)
BEFORE = long_table(OUTCOMES[:, :20])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    BEFORE.to_csv("before.csv", index=False)
    return tmp_path


def run(command, *more, code=0):
    result = CliRunner().invoke(main, [*command.split(), *more, "--json"], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return json.loads(result.stdout)


def design_of(table, flags="", code=0):
    table.to_csv("panel.csv", index=False)
    return run(f"design panel.csv {LONG} --n-treated 2 {flags}", code=code)


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("--n-treated 3", {"n_treated": 3}),
        ("--n-treated any --penalty 0.5", {"n_treated": None, "penalty": 0.5}),
        ("--n-treated 2-3 --estimator per-unit", {"n_treated": (2, 3), "estimator": "per-unit"}),
        ("--n-treated 2,3 --no-nonnegative", {"n_treated": (2, 3), "nonnegative": False}),
        ("--n-treated 2 --penalty cv --top 2", {"n_treated": 2, "penalty": "cv", "top": 2}),
        ("--n-treated any --share 0.2,0.3", {"n_treated": None, "share": (0.2, 0.3)}),
        ("--n-treated 2 --scale-units", {"n_treated": 2, "scale_units": True}),
        (
            "--n-treated 3 --include s01 --exclude s00,s02 --conflicts s01:s03,s01:s04 "
            "--conflicts s05,s06",
            {
                "n_treated": 3,
                "include": "s01",
                "exclude": ["s00", "s02"],
                "conflicts": [("s01", "s03"), ("s01", "s04"), ("s05", "s06")],
            },
        ),
    ],
)
def test_flags_are_the_arguments(flags, arguments):
    facts = run(f"design before.csv {LONG} {flags}")
    expected = fb.design_experiment(BEFORE, **COLUMNS, **arguments)
    assert (facts["status"], facts["gap"], facts["treated"]) == ("optimal", 0, expected.treated)
    assert facts["objective"] == facts["bound"] == pytest.approx(expected.objective)
    assert len(facts["alternatives"]) == len(expected.alternatives)


def test_costs_come_from_a_column_a_file_or_the_flag():
    cost = {f"s{unit:02}": unit + 1 for unit in range(8)}
    pd.Series(cost, name="price").rename_axis("store").to_csv("costs.csv")
    priced = BEFORE.assign(price=BEFORE.store.map(cost))
    for source in ("price", "costs.csv", ",".join(f"{k}={v}" for k, v in cost.items())):
        assert design_of(priced, f"--budget 3 --cost {source}")["treated"] == ["s00", "s01"]
    assert "several costs for 's00'" in design_of(priced, "--budget 3 --cost week", code=2)["error"]
    refused = design_of(priced, "--budget 3 --cost costs.csv --out costs.csv", code=2)
    assert "over the input" in refused["error"]


@pytest.mark.parametrize("layout", [LONG, "--unit store", "--time week", ""])
def test_a_saved_design_is_analysed_from_a_file_of_its_own_layout(layout, folder):
    weeks = pd.date_range("2024-01-01", periods=24, freq="7D")
    table = long_table(OUTCOMES, weeks)
    expected = fb.design_experiment(table[table.week < weeks[20]], **COLUMNS, n_treated=2)
    table.loc[table.store.isin(expected.treated) & (table.week >= weeks[20]), "sales"] += 5
    for name, rows in (("before.csv", table[table.week < weeks[20]]), ("all.csv", table)):
        wide = rows.astype({"week": str}).pivot(index="store", columns="week", values="sales")
        shaped = {LONG: rows.set_index("store"), "--time week": wide.T}.get(layout, wide)
        shaped.to_csv(name)
    made = run(f"design before.csv {layout} --n-treated 2 --save d.json --out roles.csv")
    roles = pd.read_csv("roles.csv")
    assert made["treated"] == roles.unit[roles.treated == 1].tolist() == expected.treated
    found = run("estimate d.json all.csv --start 2024-05-20 --out effects.csv")
    direct = expected.estimate(table, start=weeks[20])
    assert [found["effect"], found["p_value"], *found["interval"]] == pytest.approx(
        [direct.effect, direct.p_value, *direct.interval]
    )
    assert pd.read_csv("effects.csv").effect.tolist() == pytest.approx(direct.by_period)


def test_reports_hold_the_plots_and_escape_labels(folder):
    table = long_table(OUTCOMES).replace({"s00": "<b>$1, $2"})
    table[table.week <= 20].to_csv("before.csv", index=False)
    table.to_csv("all.csv", index=False)
    flags = "--n-treated 2 --estimator per-unit --top 2 --periods 4 --out d.json --report d.html"
    made = run(f"design before.csv {LONG} {flags}", "--include", "<b>$1, $2")
    assert made["power"]["minimum_detectable_effect"] > 0
    run("estimate all.csv --design d.json --start 21 --report e.html")
    for name, plots, title in (("d.html", 3, "Next best designs"), ("e.html", 1, "Effect by unit")):
        page = (folder / name).read_text()
        assert (page.count("<img"), title in page) == (plots, True)
        assert "&lt;b&gt;$1, $2" in page
        assert "<b>$1" not in page


def test_gaps_and_repeats_are_named_and_settled_only_on_request():
    expected = design_of(BEFORE)
    gapped = BEFORE.drop(index=25)
    message = design_of(gapped, code=2)["error"]
    assert "'s01' in 6" in message
    assert "--missing drop" in message
    assert "s01" not in design_of(gapped, "--missing drop")["units"]
    assert "interpolated" in design_of(gapped, "--missing fill")["warnings"][0]
    doubled = pd.concat([BEFORE, BEFORE.iloc[[25]]])
    assert "--repeated sum" in design_of(doubled, code=2)["error"]
    assert design_of(doubled, "--repeated mean")["objective"] == pytest.approx(
        expected["objective"]
    )


@pytest.mark.parametrize("spelling", ["{:%d/%m/%Y}", "{:%b %Y}", "{:%Y-%m-%dT%H:%M}+02:00"])
def test_periods_are_ordered_as_time(spelling):
    months = pd.date_range("2023-01-13", periods=20, freq=pd.DateOffset(months=1))
    table = long_table(OUTCOMES[:, :20], map(spelling.format, months))
    design_of(table.sample(frac=1, random_state=0), "--save d.json")
    assert fb.load_design("d.json")._panel.outcomes == pytest.approx(OUTCOMES[:, :20])


def test_ambiguous_dates_name_the_flag():
    table = long_table(OUTCOMES[:, :4], ["01/02/2024", "02/01/2024", "03/01/2024", "01/04/2024"])
    assert "--date-order dmy" in design_of(table, code=2)["error"]
    assert design_of(table, "--date-order dmy")["status"] == "optimal"


def test_identifiers_keep_their_zeros():
    table = BEFORE.assign(store=BEFORE.store.str.replace("s", "0"))
    assert design_of(table, "--include 001,007")["treated"] == ["001", "007"]


@pytest.mark.parametrize("scale", [1e9, 1e-6])
def test_the_outcomes_unit_does_not_matter(scale):
    scaled = design_of(BEFORE.assign(sales=BEFORE.sales * scale))
    assert scaled["treated"] == design_of(BEFORE)["treated"]


def test_an_outlying_unit_gets_a_warning_that_names_the_flag():
    table = BEFORE.assign(sales=BEFORE.sales * np.where(BEFORE.store == "s03", 1000, 1))
    assert "--scale-units" in design_of(table, "--include s03")["warnings"][0]


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--include s00,s01,s02", 3, "include names 3 units"),
        ("--share 0.9,1", 3, "--share 0.9,1 cannot be met"),
        ("--include s0", 2, "Did you mean"),
        ("--conflicts s00", 2, "such as NY:NJ"),
        ("--penalty high", 2, "a number or cv"),
        ("--n-treated few", 2, "a range such as 3-5"),
        ("--alpha 0.1", 2, "need --periods"),
        ("--save panel.csv", 2, "over the input"),
    ],
)
def test_mistakes_get_a_message_and_an_exit_code(flags, code, message):
    assert message in design_of(BEFORE, flags, code=code)["error"]


def test_one_period_asks_for_a_penalty():
    assert "--penalty" in design_of(BEFORE[BEFORE.week == 1], code=2)["error"]
    assert design_of(BEFORE[BEFORE.week == 1], "--penalty 1")["status"] == "optimal"
