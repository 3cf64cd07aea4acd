"""Plots of a design, its estimate and its power."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fastbalance.base.arguments import check_choice, counted
from fastbalance.base.arrays import Floats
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
from fastbalance.tables.periods import label_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fastbalance.design.inference.estimate import Estimate
    from fastbalance.design.inference.power import Power
    from fastbalance.design.results import Design

_MOST_BARS_A_SIDE = 15
_MOST_TICKS = 6


def design_figure(design: "Design", kind: str) -> "Figure":
    check_choice("kind", kind, ("both", "fit", "weights"))
    panel, treated = design._panel, list(design._positions)
    sides = (len(treated), len(panel.units) - len(treated))
    bars = sum(min(count, _MOST_BARS_A_SIDE) for count in sides)
    heights = {"fit": 3.2, "weights": 1.1 + 0.2 * bars}
    parts = list(heights) if kind == "both" else [kind]
    figure = new_figure(sum(heights[part] for part in parts))
    # Subfigures, so that long unit labels do not squeeze the other plot.
    ratios = [heights[part] for part in parts]
    canvases = figure.subfigures(len(parts), squeeze=False, height_ratios=ratios)[:, 0]
    for part, canvas in zip(parts, canvases, strict=True):
        axes = canvas.subplots()
        if part == "weights":
            _draw_weights(axes, design.contrast, panel.units, treated)
            continue
        _draw_paths(axes, design.contrast, panel.outcomes, treated)
        _label_periods(axes, panel.periods)
        scaled = " over unit mean" if design._request.scale_units else ""
        axes.set_ylabel(short_label(design._layout.outcome or "Outcome", 30) + scaled, **LITERAL)
        axes.set_title("Fit before the experiment", loc="left")
    return figure


def estimate_figure(estimate: "Estimate") -> "Figure":
    experiment, contrast = estimate._experiment, estimate._weights.mean(axis=0)
    figure = new_figure(5.4)
    paths, gaps = figure.subplots(2, sharex=True)
    _draw_paths(paths, contrast, experiment.outcomes, list(estimate._positions))
    paths.set_ylabel(short_label(experiment.layout.outcome or "Outcome", 30), **LITERAL)
    paths.set_title("Treated units and their synthetic control", loc="left")

    span = [experiment.start - 0.5, len(experiment.periods) - 0.5]
    gaps.axhline(0, color=MUTED, linewidth=0.8)
    gaps.plot(contrast @ experiment.outcomes, color=INK, label="Gap")
    gaps.plot(span, [estimate.effect] * 2, color=TREATED, label=f"Effect {estimate.effect:,.4g}")
    if all(map(math.isfinite, estimate.interval)):
        label = f"{100 * (1 - estimate.alpha):g}% interval"
        gaps.fill_between(span, *estimate.interval, color=TREATED, alpha=0.2, lw=0, label=label)
    gaps.set_ylabel("Treated − control")
    gaps.legend(frameon=False)
    tidy(gaps)
    _label_periods(gaps, experiment.periods)
    for axes in (paths, gaps):
        axes.axvline(span[0], color=MUTED, linestyle=":")
    return figure


def power_figure(power: "Power") -> "Figure":
    figure = new_figure(3.6)
    axes = figure.subplots()
    order = np.argsort(power.effects)
    axes.plot(power.effects[order], power.power[order], color=CONTROL, marker=".")
    axes.axhline(power.alpha, color=MUTED, linestyle=":", label=f"alpha {power.alpha:g}")
    least = power.minimum_detectable_effect
    if math.isfinite(least):
        label = f"{power.target:.0%} power at {least:,.3g}"
        axes.plot([least], [power.target], "o", color=TREATED, label=label)
    axes.set(xlabel="Effect", ylabel="Power", ylim=(-0.02, 1.02))
    axes.set_title(f"Power of an experiment of {counted(power.periods, 'period')}", loc="left")
    axes.legend(frameon=False)
    tidy(axes)
    return figure


def _draw_paths(axes: "Axes", contrast: Floats, outcomes: Floats, treated: list[int]) -> None:
    path = contrast[treated] @ outcomes[treated]
    marker = "o" if len(path) == 1 else ""
    axes.plot(path, color=TREATED, marker=marker, label="Treated")
    synthetic = path - contrast @ outcomes
    axes.plot(synthetic, color=CONTROL, marker=marker, linestyle="--", label="Synthetic control")
    axes.legend(frameon=False)
    tidy(axes)


def _label_periods(axes: "Axes", periods: Sequence[Any]) -> None:
    ticks = range(0, len(periods), math.ceil(len(periods) / _MOST_TICKS))
    labels = [short_label(label_text(periods[at]), 20) for at in ticks]
    slant: dict[str, Any] = {"rotation": 20, "ha": "right"} if max(map(len, labels)) > 11 else {}
    axes.set_xticks(ticks, labels, **LITERAL, **slant)


def _draw_weights(axes: "Axes", contrast: Floats, units: Sequence[Any], treated: list[int]) -> None:
    is_treated = np.isin(np.arange(len(units)), treated)
    by_size = np.argsort(-np.abs(contrast), kind="stable")
    labels: list[str] = []
    for name, colour, sign in (("Treated", TREATED, 1), ("Controls", CONTROL, -1)):
        side = by_size[is_treated[by_size] == (sign > 0)]
        shown = side[:_MOST_BARS_A_SIDE]
        if len(shown) < len(side):
            name += f" (largest {len(shown)} of {len(side):,})"
        rows = len(labels) + np.arange(len(shown))
        axes.barh(rows, sign * contrast[shown], color=colour, label=name)
        labels += [short_label(label_text(units[at]), 30) for at in shown]
    axes.set_yticks(range(len(labels)), labels, fontsize="small", **LITERAL)
    axes.set(ylim=(len(labels) - 0.4, -0.6), xlabel="Weight")
    axes.set_title("Weights", loc="left")
    axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    tidy(axes)
