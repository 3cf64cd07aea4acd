"""Plots of a selection or a match."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from fastbalance.balance.analysis.balance_table import Rows
from fastbalance.balance.analysis.tally import Tally, level_text
from fastbalance.base.arrays import Floats, Ints, Mask
from fastbalance.base.errors import InputError
from fastbalance.report.figures import (
    CONTROL,
    INK,
    LITERAL,
    MUTED,
    TREATED,
    new_figure,
    short_label,
    tidy,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PlotKind = Literal["love", "levels", "scores", "distances"]

_MOST_ROWS = 40
_MOST_LEVELS = 20
_INCHES_A_ROW = 0.24
_USUAL_SMD_LIMIT = 0.1
_BINS = 40


def love_plot(rows: Rows) -> "Figure":
    n_rows = len(rows["covariate"])
    if n_rows == 0:
        raise InputError("the match used no columns. Name the ones to draw with covariates=.")
    before, after = np.abs(rows["smd_before"]), np.abs(rows["smd_after"])
    shown = worst_rows(before, after, _MOST_ROWS)
    before, after = before[shown], after[shown]
    both = np.concatenate([before, after])
    edge = 1.05 * max(both[np.isfinite(both)].max(initial=0), 2 * _USUAL_SMD_LIMIT)
    labels = [
        short_label(name) + (" (infinite)" if np.isinf(pair).any() else "")
        for name, *pair in zip(rows["covariate"][shown], before, after, strict=True)
    ]
    before, after = np.minimum(before, edge), np.minimum(after, edge)

    figure = new_figure(1.5 + _INCHES_A_ROW * len(shown))
    axes = figure.subplots()
    places = _label_rows(axes, labels)
    axes.hlines(places, before, after, color=MUTED, linewidth=0.8, zorder=1)
    axes.scatter(before, places, facecolor="white", edgecolor=MUTED, s=48, label="Before")
    axes.scatter(after, places, color=INK, s=24, label="After")
    axes.axvline(_USUAL_SMD_LIMIT, color=MUTED, linestyle="--", linewidth=0.8, zorder=0)
    axes.set_xlim(-0.03 * edge, 1.03 * edge)
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel("Absolute standardised mean difference")
    note = f": the {len(shown)} least balanced of {n_rows:,} rows" if len(shown) < n_rows else ""
    figure.suptitle(f"Covariate balance{note}")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def worst_rows(before: Floats, after: Floats, most: int) -> Ints:
    """Up to `most` rows, in their own order: the worst after, then the worst before."""
    sizes = np.nan_to_num(np.abs([before, after]).round(9), posinf=np.inf)
    return np.sort(np.lexsort(-sizes)[:most])


def levels_plot(tallies: list[Tally]) -> "Figure":
    if not tallies:
        raise InputError("no column was balanced. Name the ones to draw with covariates=.")
    heights = [1.0 + 1.2 * _INCHES_A_ROW * min(len(x.levels), _MOST_LEVELS) for x in tallies]
    figure = new_figure(0.4 + sum(heights))
    grid = figure.add_gridspec(len(tallies) + 1, 1, height_ratios=[*heights, 0.3])
    for place, tally in enumerate(tallies):
        panel = figure.add_subfigure(grid[place])
        gaps = [
            counts[0] / max(counts[0].sum(), 1) - counts[1] / max(counts[1].sum(), 1)
            for counts in (tally.before, tally.after)
        ]
        shown = worst_rows(gaps[0], gaps[1], _MOST_LEVELS)
        title = short_label(tally.name, 30)
        if len(shown) < len(tally.levels):
            title += f": the {len(shown)} least balanced of {len(tally.levels):,} levels"
        panel.suptitle(title, **LITERAL)
        left, right = panel.subplots(1, 2)
        labels = [short_label(level_text(level), 32) for level in tally.levels[shown]]
        _count_bars(left, labels, tally.before[:, shown], "Units before")
        _count_bars(right, [""] * len(labels), tally.after[:, shown], "Units after")
    key = figure.add_subfigure(grid[-1])
    key.legend(*left.get_legend_handles_labels(), loc="center", ncols=2, frameon=False)
    return figure


def scores_plot(scores: Floats | None, is_treated: Mask, kept: Ints, weights: Floats) -> "Figure":
    if scores is None:
        raise InputError(
            'this match used no propensity score. Match with distance="propensity", or a caliper '
            "on it, to draw one."
        )
    figure = new_figure(3.4)
    edges = _bin_edges(scores[~np.isnan(scores)])  # a group that was left out has no scores
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    before, after = np.ones(len(scores)), np.bincount(kept, weights, len(scores))
    for axes, title, weight in zip(panels, ("Before", "After"), (before, after), strict=True):
        for name, colour, group in (
            ("Treated", TREATED, is_treated),
            ("Controls", CONTROL, ~is_treated),
        ):
            counts = np.histogram(scores[group], edges, weights=weight[group])[0]
            shares = counts / max(counts.sum(), 1)
            axes.stairs(shares, edges, fill=True, alpha=0.5, color=colour, label=name)
        axes.set(title=title, xlabel="Propensity score")
        tidy(axes)
    panels[0].set_ylabel("Share of the group")
    key = panels[0].get_legend_handles_labels()
    figure.legend(*key, loc="outside lower center", ncols=2, frameon=False)
    return figure


def distances_plot(distances: Floats) -> "Figure":
    figure = new_figure(3.2)
    axes = figure.subplots()
    counts, edges = np.histogram(distances, _bin_edges(distances))
    axes.stairs(counts, edges, fill=True, color=CONTROL)
    axes.set(xlabel="Distance within a pair", ylabel="Pairs")
    axes.set_title(f"Pair distances: median {np.median(distances):.3g}, most {distances.max():.3g}")
    axes.locator_params(axis="y", integer=True)
    tidy(axes)
    return figure


def _bin_edges(values: Floats) -> Floats:
    low, high = float(values.min()), float(values.max())
    size = max(abs(low), abs(high))
    if high - low <= 1e-9 * size:
        high = low + (size or 1.0)
    return np.linspace(low, high, _BINS + 1)


def _label_rows(axes: "Axes", labels: list[str]) -> Ints:
    places = np.arange(len(labels))
    axes.set_yticks(places, labels, **LITERAL)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    tidy(axes)
    return places


def _count_bars(axes: "Axes", labels: list[str], counts: Floats, title: str) -> None:
    places = _label_rows(axes, labels)
    axes.barh(places - 0.2, counts[0], height=0.4, color=TREATED, label="Treated")
    axes.barh(places + 0.2, counts[1], height=0.4, color=CONTROL, label="Controls")
    axes.set_xlim(0, 1.05 * max(counts.max(), 1))
    axes.set_xlabel(title)
    axes.locator_params(axis="x", integer=True, nbins=4)
