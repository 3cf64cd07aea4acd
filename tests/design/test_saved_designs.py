"""A design is made now and analysed later, perhaps by another release."""

import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from design.panels import COLUMNS, ESTIMATORS, factor_panel, long_table

import fastbalance as fb
from fastbalance.design.files import FORMAT_VERSION

# These files are never rewritten. A new format adds one.
STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_still_opens(version):
    design = fb.load_design(STORED / f"format_{version}.json")
    assert (design.status, design.estimator, design.treated) == (
        "optimal",
        "per-unit",
        ["s01", "s02"],
    )
    assert [other.treated for other in design.alternatives] == [["s00", "s01", "s02"]]
    found = design.estimate(pd.read_csv(STORED / "extended.csv"), start="2024-02-26", alpha=0.1)
    assert found.periods == ("2024-02-26", "2024-03-04")
    assert found.by_unit == pytest.approx([3.4975383, 3.1025663])
    assert design._panel.periods[0] == datetime(2024, 1, 1)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    "periods", [np.arange(12) / 2, pd.date_range("2024-03-25", periods=12, tz="Europe/Paris")]
)
def test_a_saved_design_gives_the_same_analysis(periods, estimator, tmp_path):
    table = long_table(factor_panel(6, 12), periods).replace({"s00": "Zürich"})
    design = fb.design_experiment(
        table[table.week < periods[10]], **COLUMNS, n_treated=2, estimator=estimator, top=2
    )
    design.save(tmp_path / "design.json")
    loaded = fb.load_design(tmp_path / "design.json")
    assert str(loaded) == str(design)
    for first, second in ((design, loaded), (design.alternatives[0], loaded.alternatives[0])):
        a, b = (
            made.estimate(table, start=periods[10], alpha=0.2, n_permutations=4)
            for made in (first, second)
        )
        assert (a.effect, a.p_value, a.interval) == (b.effect, b.p_value, b.interval)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 99}, "Upgrade fastbalance"),
        ({"format": "other"}, "is not a design"),
        ({"treated": ["s00", "s05"]}, "do not agree"),
        ({"weights": [[1, 2]]}, "is damaged"),
        ({"request": {}}, "is missing"),
        ({"weights": [[1e308] * 6]}, "is damaged"),
        ({"outcomes": None}, "is damaged"),
    ],
)
def test_a_damaged_file_is_refused(changes, message, tmp_path):
    document = json.loads((STORED / "format_1.json").read_text())
    (tmp_path / "design.json").write_text(json.dumps(document | changes))
    with pytest.raises(fb.InputError, match=message):
        fb.load_design(tmp_path / "design.json")


def test_a_cut_or_absent_file_is_refused(tmp_path):
    with pytest.raises(fb.InputError, match="cannot read"):
        fb.load_design(tmp_path / "design.json")
    (tmp_path / "design.json").write_text((STORED / "format_1.json").read_text()[:200])
    with pytest.raises(fb.InputError, match="cut short"):
        fb.load_design(tmp_path / "design.json")
