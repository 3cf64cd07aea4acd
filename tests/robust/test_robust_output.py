import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import fastbalance as fb
from fastbalance.cli import main
from fastbalance.report.figures import image_bytes

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame({"t": [1, 0] * 12, "x": RNG.random(24), "y": RNG.normal(size=24).round(3)})
TABLE["<event>"] = (TABLE.y > 0) * 1


@pytest.fixture
def robust(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("in.csv", index=False)

    def run(flags, code=0):
        result = CliRunner().invoke(main, f"robust in.csv --treatment t {flags}".split())
        assert result.exit_code == code, result.output
        return result

    return run


def test_json_and_pairs(robust):
    flags = "--outcome y --caliper x=0.2 --n-pairs 8 --alpha 0.1 --json --out out.csv"
    facts = json.loads(robust(flags).stdout)
    test = fb.robust_z_test(TABLE, "t", "y", caliper={"x": 0.2}, n_pairs=8)
    assert (facts["status"], facts["objective"]) == ("optimal", test.objective)
    assert (facts["alpha"], facts["conclusion"]) == (0.1, test.conclusion(0.1))
    for name, rows in pd.read_csv("out.csv").groupby("extreme"):
        wide = rows.pivot_table(index="subclass", columns="t", values="y")
        d = wide[1] - wide[0]
        assert facts[name]["z"] == getattr(test, name).z
        assert facts[name]["z"] == pytest.approx(8**0.5 * d.mean() / d.std(ddof=0))


def test_a_curve_with_a_matrix_and_a_report(robust, tmp_path):
    np.save("allowed.npy", np.tri(12, dtype=bool))
    flags = "--outcome y --admissible allowed.npy --n-pairs 4:8:2,11 --out out.csv --report r.html"
    assert "z_max" in robust(flags).stdout
    curve = fb.robust_z_curve(TABLE, "t", "y", admissible=np.tri(12), n_pairs=[4, 6, 8, 11])
    assert pd.read_csv("out.csv").z_min.tolist() == pytest.approx(curve["z_min"])
    assert "not calibrated" in (tmp_path / "r.html").read_text()
    assert len(json.loads(robust("--outcome y --curve --json").stdout)["curve"]) == 11


def test_mcnemar(robust):
    facts = json.loads(robust("--outcome <event> --n-discordant 4 --json").stdout)
    test = fb.robust_mcnemar_test(TABLE, "t", "<event>", n_discordant=4)
    assert (facts["test"], facts["min"]["z"]) == ("mcnemar", test.min.z)


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--n-pairs 13", 3, "--n-pairs 12"),
        ("--n-pairs 1", 2, "--n-pairs must be"),
        ("--n-pairs 9:3", 2, "FIRST:LAST:STEP"),
        ("--n-pairs many", 2, "FIRST:LAST:STEP"),
        ("--test mcnemar --curve", 2, "for the Z test"),
        ("--test z --n-discordant 3", 2, "for --test mcnemar"),
        ("--time-limit 0", 4, "--time-limit"),
    ],
)
def test_exit_codes(robust, flags, code, message):
    assert message in robust(f"--outcome y {flags}", code).stderr


def test_the_band_shows_both_edges_and_the_critical_values():
    curve = fb.robust_z_curve(TABLE, "t", "y", n_pairs=range(5, 13))
    lines = [np.asarray(line.get_ydata()) for line in curve.plot(alpha=0.01).axes[0].lines]
    assert [line[0] for line in lines[:2]] == pytest.approx([-2.5758293, 2.5758293])
    assert np.array_equal(lines[2:], [curve["z_max"], curve["z_min"]])


def test_infinite_extremes_are_drawn_and_names_are_escaped(tmp_path):
    with pytest.warns(fb.DataWarning):
        curve = fb.robust_z_curve(TABLE, "t", "<event>", alternative="less")
    assert np.isinf(curve["z_max"][0])
    assert image_bytes(curve.plot(), "png").startswith(b"\x89PNG")
    curve.tests[0].report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "&lt;event&gt;" in page
    assert "<event>" not in page
