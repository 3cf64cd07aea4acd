"""How time and memory grow with size in each family: a table and a plot."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.figures import fastest_peer, finished, memory_of, number, table, time_of
from benchmarks.measure import OURS


@dataclass(frozen=True)
class Series:
    """One problem at several sizes, by case name. `tenfold` names two of them."""

    title: str
    unit: str
    sizes: dict[str, int]
    tenfold: tuple[str, str]


SERIES = [
    Series(
        "match",
        "rows",
        {"match-2k": 10_000, "match-5k": 25_000, "match-50k": 250_000, "match-100k": 1_100_000},
        ("match-5k", "match-50k"),
    ),
    Series(
        "select",
        "rows",
        {"select-two-columns": 3_000_000, "select-two-columns-tenfold": 30_000_000},
        ("select-two-columns", "select-two-columns-tenfold"),
    ),
    Series(
        "design_experiment",
        "units",
        {"design-scale-200": 200, "design-scale-2000": 2_000},
        ("design-scale-200", "design-scale-2000"),
    ),
    Series(
        "robust_z_test",
        "rows",
        {"robust-10k": 10_000, "robust-100k": 100_000},
        ("robust-10k", "robust-100k"),
    ),
]


def recorded_series(results: dict[str, Any]) -> list[Series]:
    return [series for series in SERIES if all(name in results for name in series.tenfold)]


def growth_table(results: dict[str, Any]) -> str:
    rows = []
    for series in recorded_series(results):
        small, large = (results[name]["runs"][OURS] for name in series.tenfold)
        sizes = " → ".join(f"{series.sizes[name]:,}" for name in series.tenfold)
        row = [f"`{series.title}`", f"{sizes} {series.unit}"]
        for key, text_of in (("seconds", time_of), ("peak_mb", memory_of)):
            both = finished(small) and finished(large)
            factor = f"{number(large[key] / small[key])}×" if both else ""
            row += [f"{text_of(small)} → {text_of(large)}", factor]
        statuses = [run.get("facts", {}).get("status", "no answer") for run in (small, large)]
        rows.append([*row, " → ".join(dict.fromkeys(statuses))])
    return table(["Call", "Size", "Time", "Grows", "Memory", "Grows", "Status"], rows)


def draw_scaling(results: dict[str, Any], path: Path) -> None:
    import matplotlib as mpl
    from matplotlib.figure import Figure

    shown = recorded_series(results)
    n_rows = (len(shown) + 1) // 2
    figure = Figure(figsize=(9, 3.3 * n_rows), layout="constrained")
    for place, series in enumerate(shown, start=1):
        _draw_series(figure.add_subplot(n_rows, 2, place), series, results)
    # The same results give the same file.
    with mpl.rc_context({"svg.hashsalt": OURS, "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def _draw_series(axes: Any, series: Series, results: dict[str, Any]) -> None:
    """Ours, and at each size the fastest peer."""
    points: dict[str, list[tuple[int, dict[str, Any]]]] = {OURS: []}
    sizes = {name: size for name, size in series.sizes.items() if name in results}
    for name, size in sizes.items():
        runs = results[name]["runs"]
        for contender in (OURS, fastest_peer(runs)):
            if contender is not None and not runs[contender].get("failed"):
                points.setdefault(contender, []).append((size, runs[contender]))
    stopped = []
    for contender, line in points.items():
        x, y = [size for size, _ in line], [run["seconds"] for _, run in line]
        axes.plot(x, y, "o-" if contender == OURS else "s--", label=contender, markersize=5)
        stopped += [(size, run["seconds"]) for size, run in line if not _is_complete(run)]
    if stopped:
        style = {"color": "black", "fillstyle": "none", "markersize": 12}
        axes.plot(*zip(*stopped, strict=True), "^", label="stopped at its limit", **style)
    axes.set(title=series.title, xlabel=series.unit, ylabel="seconds", xscale="log", yscale="log")
    axes.margins(0.12)
    axes.set_xticks(list(sizes.values()), [f"{size:,}" for size in sizes.values()], fontsize=8)
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    low, high = axes.get_ylim()
    axes.set_ylim(low / 4, high * 2)  # room for the legend, and for two labelled ticks
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(fontsize=8, frameon=False, loc="lower right")


def _is_complete(run: dict[str, Any]) -> bool:
    return finished(run) and run.get("facts", {}).get("status", "optimal") == "optimal"
