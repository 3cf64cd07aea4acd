"""Plots of a design's fit and weights."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from fastbalance.base.arguments import check_choice
from fastbalance.base.arrays import Floats
from fastbalance.design.fitted import FittedSet
from fastbalance.report.figures import (
    CONTROL,
    LITERAL,
    TREATED,
    new_figure,
    short_label,
    tidy,
)
from fastbalance.tables.periods import label_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PlotKind = Literal["both", "fit", "weights"]

_MOST_BARS_A_SIDE = 15
_MOST_TICKS = 6


def design_figure(design: FittedSet, kind: str) -> "Figure":
    check_choice("kind", kind, get_args(PlotKind))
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
        draw_paths(axes, design.contrast, panel.outcomes, treated)
        label_periods(axes, panel.periods)
        scaled = " over unit mean" if design._request.scale_units else ""
        axes.set_ylabel(short_label(design._layout.outcome or "Outcome", 30) + scaled, **LITERAL)
        axes.set_title("Fit before the experiment", loc="left")
    return figure


def draw_paths(axes: "Axes", contrast: Floats, outcomes: Floats, treated: list[int]) -> None:
    path = contrast[treated] @ outcomes[treated]
    marker = "o" if len(path) == 1 else ""
    axes.plot(path, color=TREATED, marker=marker, label="Treated")
    synthetic = path - contrast @ outcomes
    axes.plot(synthetic, color=CONTROL, marker=marker, linestyle="--", label="Synthetic control")
    axes.legend(frameon=False)
    tidy(axes)


def label_periods(axes: "Axes", periods: Sequence[Any]) -> None:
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
