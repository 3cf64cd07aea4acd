"""Writes the recorded results into the docs and the README: `python -m benchmarks.report`."""

import json
import re
from pathlib import Path
from typing import Any

from benchmarks.figures import (
    facts_of,
    fastest_peer,
    memory_of,
    others_of,
    ratio_of,
    table,
    time_of,
)
from benchmarks.growth import draw_scaling, growth_table, recorded_series
from benchmarks.measure import OURS

Results = dict[str, Any]  # by case name

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "benchmarks" / "results.json"
PLOT = "scaling.svg"

# By the first word of a case's name.
SECTIONS = {
    "match": "Matching",
    "select": "Selection",
    "count": "Selection",
    "design": "Design",
    "robust": "Robust tests",
    "read": "Files",
}
# The cases of the README, worded to stand alone.
HEADLINES = {
    "match-5k": "Match 5,000 × 20,000 with fine balance",
    "match-100k": "Match 100,000 × 1,000,000 with fine balance",
    "match-nh0506": "Match a health survey, balanced on four columns",
    "select-two-columns": "Select from 3 million rows, balanced on two columns",
    "design-3-of-20-two-way": "Design: choose 3 of 20 states",
    "robust-daily-55": "Both extremes of Z over 55 pairs of days",
}
_NOTHING = "No results are recorded yet."


def read_results() -> Results:
    return json.loads(RESULTS.read_text()) if RESULTS.exists() else {}


def headlines(results: Results) -> str:
    shown = {name: results[name] for name in HEADLINES if name in results}
    if not shown:
        return _NOTHING
    rows = []
    for name, result in shown.items():
        runs = result["runs"]
        ours, peer = runs[OURS], fastest_peer(runs)
        time = time_of(ours)
        if ours.get("facts", {}).get("status") == "feasible":
            time += ", not proved"
        against = f"{peer}: {time_of(runs[peer])}" if peer else ""
        rows.append([HEADLINES[name], time, memory_of(ours), against, _ratio(result)])
    header = ["Work", OURS, "Memory", "Fastest peer measured", "Ratio"]
    return f"{table(header, rows)}\n\n{_hardware(shown)}"


def details(results: Results) -> str:
    if not results:
        return _NOTHING
    parts = [_hardware(results)]
    if recorded_series(results):
        parts += [
            "## Growth with size",
            growth_table(results),
            f"![Time against size in each family, with the fastest peer at each size]({PLOT})",
        ]
    sections: dict[str, list[list[str]]] = {title: [] for title in SECTIONS.values()}
    for name, result in results.items():
        word = name.partition("-")[0]
        sections.setdefault(SECTIONS.get(word, word.capitalize()), []).append(_row(name, result))
    header = ["Work", "Target", "Time", "Memory", "Others", "Ratio", "Outcome"]
    for title, rows in sections.items():
        if rows:
            parts += [f"## {title}", table(header, rows)]
    return "\n\n".join(parts)


def updated_pages(results: Results, root: Path = ROOT) -> dict[Path, str]:
    """Each page's text, with its generated part replaced."""
    pages = {}
    for page, part, text in (
        ("README.md", "headlines", headlines(results)),
        ("docs/benchmarks.md", "results", details(results)),
    ):
        opening, closing = f"<!-- generated: {part} -->", "<!-- end generated -->"
        old = (root / page).read_text(encoding="utf-8")
        found = re.search(f"{opening}.*?{closing}", old, re.DOTALL)
        if found is None:
            raise ValueError(f"{page} lacks the lines {opening} and {closing}")
        pages[root / page] = old.replace(found[0], f"{opening}\n\n{text}\n\n{closing}")
    return pages


def write_report(results: Results, root: Path = ROOT) -> None:
    for path, text in updated_pages(results, root).items():
        path.write_text(text, encoding="utf-8")
    if recorded_series(results):
        draw_scaling(results, root / "docs" / PLOT)


def _row(name: str, result: dict[str, Any]) -> list[str]:
    runs = result["runs"]
    ours = runs[OURS]
    work = f"{result['work']}<br>`{name}`"
    figures = [time_of(ours), memory_of(ours), others_of(runs), _ratio(result), facts_of(ours)]
    return [work, result["target"], *figures]


def _ratio(result: dict[str, Any]) -> str:
    runs = result["runs"]
    peer = fastest_peer(runs)
    ratio = ratio_of(runs[peer], runs[OURS]) if peer else ""
    if result["objectives_agree"]:
        return ratio
    has_failure = any(run.get("failed") for run in runs.values())
    return f"{ratio} **{'a run failed' if has_failure else 'objectives differ'}**".lstrip()


def _hardware(results: Results) -> str:
    machines = dict.fromkeys(result["hardware"] for result in results.values())
    return f"Measured on {'; '.join(machines)}."


if __name__ == "__main__":
    write_report(read_results())
