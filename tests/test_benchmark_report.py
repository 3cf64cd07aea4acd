"""The generator of the benchmark pages, on made-up results."""

from xml.etree import ElementTree

import pytest

from benchmarks import report
from benchmarks.__main__ import main
from benchmarks.figures import ratio_of
from benchmarks.growth import SERIES
from benchmarks.measure import all_cases

FAILED = {"failed": True}


def run(seconds, peak_mb=100, **facts):
    return {"seconds": seconds, "runs": 1, "peak_mb": peak_mb, "objective": 1.0, "facts": facts}


def timed_out(seconds):
    return {"seconds": seconds, "timed_out": True, "peak_mb": 900}


def case(ours, others=None, agree=True):
    return {
        "work": "some |work|",
        "target": "a target",
        "hardware": "an abacus",
        "objectives_agree": agree,
        "runs": {"fastbalance": ours, **(others or {})},
    }


MADE_UP = {
    "match-5k": case(
        run(0.05, status="optimal", gap=0.0),
        {"Slow": timed_out(25), "Quick": run(10), "fastbalance, one thread": run(0.08)},
    ),
    "match-50k": case(run(1.5, 250, status="feasible", gap=0.0123, n_swaps=12345)),
    "match-nh0506": case(run(2, status="feasible", gap=0.5), {"Wrong": run(4)}, agree=False),
    "other-kind": case(FAILED, {"Peer": run(1)}, agree=False),
}


def row_with(text, page):
    (line,) = [line for line in page.splitlines() if text in line]
    return line[2:-2].split(" | ")


def test_the_ratio_is_to_the_fastest_peer_and_never_to_a_yardstick():
    assert row_with("`match-5k`", report.details(MADE_UP)) == [
        r"some \|work\|<br>`match-5k`",
        "a target",
        "50 ms",
        "100 MB",
        "Slow: > 25 s<br>Quick: 10 s<br>fastbalance, one thread: 80 ms, 1.6×",
        "200×",
        "optimal",
    ]


@pytest.mark.parametrize(
    ("other", "ours", "shown"),
    [
        (timed_out(30), run(0.01), "> 3,000×"),
        (run(1), run(8), "0.125× (1/8)"),
        (run(6), timed_out(30), "< 0.2×"),
        (timed_out(30), timed_out(30), ""),
        (FAILED, run(1), ""),
    ],
)
def test_a_time_out_makes_the_ratio_a_bound(other, ours, shown):
    assert ratio_of(other, ours) == shown


def test_gaps_failures_and_disagreements_are_shown():
    page = report.details(MADE_UP)
    assert row_with("`match-50k`", page)[-1] == "feasible, gap 1.2%<br>n swaps: 12,345"
    assert row_with("`other-kind`", page)[2:6] == ["failed", "", "Peer: 1 s", "**a run failed**"]
    headline = row_with("Wrong", report.headlines(MADE_UP))
    assert headline[1:] == ["2 s, not proved", "100 MB", "Wrong: 4 s", "2× **objectives differ**"]


def test_growth_compares_a_size_with_ten_times_it():
    assert row_with("→", report.details(MADE_UP))[1:] == [
        "25,000 → 250,000 rows",
        "50 ms → 1.5 s",
        "30×",
        "100 MB → 250 MB",
        "2.5×",
        "optimal → feasible",
    ]
    assert {x.sizes[x.tenfold[1]] / x.sizes[x.tenfold[0]] for x in SERIES} == {10}


def test_writing_replaces_only_the_generated_parts(tmp_path):
    (tmp_path / "docs").mkdir()
    readme, page = tmp_path / "README.md", tmp_path / "docs" / "benchmarks.md"
    for path, part in ((readme, "headlines"), (page, "results")):
        path.write_text(
            f"above\n<!-- generated: {part} -->\nstale\n<!-- end generated -->\nbelow\n"
        )
    report.write_report(MADE_UP, tmp_path)
    for path in (readme, page):
        text = path.read_text(encoding="utf-8")
        assert text.split()[:: len(text.split()) - 1] == ["above", "below"]
        assert "stale" not in text
        assert "Measured on an abacus." in text
    labels = set(ElementTree.parse(tmp_path / "docs" / report.PLOT).getroot().itertext())
    assert labels >= {"match", "fastbalance", "Quick", "stopped at its limit"}

    readme.write_text("no markers")
    with pytest.raises(ValueError, match="README.md lacks"):
        report.write_report(MADE_UP, tmp_path)


def test_every_case_named_by_the_report_exists():
    named = {*report.HEADLINES, *(name for series in SERIES for name in series.sizes)}
    assert named <= set(all_cases())


def test_a_misspelt_case_is_refused_and_not_passed_over(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["benchmarks", "--list", "import", "mtach-*"])
    with pytest.raises(SystemExit, match="2"):
        main()
    assert "no case is named mtach-*;" in capsys.readouterr().err


def test_the_pages_hold_the_recorded_results():
    for path, text in report.updated_pages(report.read_results()).items():
        assert path.read_text(encoding="utf-8") == text, "run python -m benchmarks.report"
