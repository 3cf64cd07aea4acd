"""Recorded runs, as the text of a table's cells."""

from collections.abc import Iterable, Sequence
from typing import Any

from benchmarks.measure import OURS

Run = dict[str, Any]
Runs = dict[str, Run]  # by contender


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def finished(run: Run) -> bool:
    return not run.get("failed") and not run.get("timed_out")


def time_of(run: Run) -> str:
    if run.get("failed"):
        return "failed"
    seconds = run["seconds"]
    text = f"{number(seconds)} s" if seconds >= 0.1 else f"{number(1000 * seconds)} ms"
    return f"> {text}" if run.get("timed_out") else text


def memory_of(run: Run) -> str:
    if run.get("failed"):
        return ""
    return f"{'> ' if run.get('timed_out') else ''}{run['peak_mb']:,} MB"


def ratio_of(other: Run, ours: Run) -> str:
    """The other's time over ours. A time-out on one side makes it a bound."""
    if other.get("failed") or ours.get("failed") or not (finished(other) or finished(ours)):
        return ""
    ratio = other["seconds"] / ours["seconds"]
    if not finished(ours):
        return f"< {number(ratio)}×"
    if not finished(other):
        return f"> {number(ratio)}×"
    return f"{number(ratio)}×" if ratio >= 1 else f"{number(ratio)}× (1/{number(1 / ratio)})"


def fastest_peer(runs: Runs) -> str | None:
    peers = [x for x in runs if not x.startswith(OURS) and not runs[x].get("failed")]
    return min(peers, key=lambda name: runs[name]["seconds"], default=None)


def others_of(runs: Runs) -> str:
    lines = []
    for name, run in runs.items():
        if name != OURS:
            ratio = ratio_of(run, runs[OURS]) if name.startswith(OURS) else ""
            lines.append(f"{name}: {time_of(run)}" + (f", {ratio}" if ratio else ""))
    return "<br>".join(lines)


def facts_of(run: Run) -> str:
    facts = dict(run.get("facts", {}))
    lines = []
    if "status" in facts:
        status, gap = facts.pop("status"), facts.pop("gap")
        lines.append(status if status == "optimal" else f"{status}, gap {100 * gap:.2g}%")
    for name, value in facts.items():
        shown = number(value) if isinstance(value, int | float) else value
        lines.append(f"{name.replace('_', ' ')}: {shown}")
    return "<br>".join(lines)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])
