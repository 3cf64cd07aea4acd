"""Plots of the range of Z against the critical values."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fastbalance.base.arguments import counted
from fastbalance.base.arrays import Ints
from fastbalance.base.result import Stage, first_unproved
from fastbalance.report.figures import CONTROL, INK, MUTED, TREATED, new_figure, tidy
from fastbalance.robust.statistic import critical_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINEAR_UP_TO = 5.0
_WIDEST_LINEAR_AXIS = 25.0
_FURTHEST_DRAWN = 1e6


def band_plot(counts: Ints, stages: Sequence[Stage], alpha: float, alternative: str) -> "Figure":
    """`stages` holds the least and then the greatest Z, for each count in turn."""
    critical = critical_values(alpha, alternative)
    limits = _limits([*critical, *(stage.value for stage in stages)])
    figure = new_figure(4.2)
    axes = figure.subplots()
    _shade_retained(axes.axhspan, axes.axhline, critical, limits, alpha)
    edges = []
    for label, colour, extremes in (
        ("Greatest Z", TREATED, stages[1::2]),
        ("Least Z", CONTROL, stages[::2]),
    ):
        edges.append(np.clip([extreme.value for extreme in extremes], *limits))
        axes.plot(counts, edges[-1], color=colour, marker=".", markersize=4, label=label)
        if first_unproved(extremes):
            bounds = np.clip([extreme.bound for extreme in extremes], *limits)
            axes.plot(counts, bounds, color=colour, linestyle=":", label=f"{label}: bound")
    axes.fill_between(counts, edges[0], edges[1], color=CONTROL, alpha=0.12, linewidth=0)
    axes.locator_params(axis="x", integer=True)
    axes.set_xlabel("Pairs in each matching (exactly)")
    _set_z_axis(axes, "y", limits)
    tidy(axes)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def range_plot(
    extremes: Sequence[Stage], alpha: float, alternative: str, scope: str, differs_at: int | None
) -> "Figure":
    """`differs_at` is the nearest number of discordant pairs that concludes otherwise."""
    critical = critical_values(alpha, alternative)
    values = [extreme.value for extreme in extremes]
    limits = _limits([*critical, *values])
    figure = new_figure(1.7)
    axes = figure.subplots()
    _shade_retained(axes.axvspan, axes.axvline, critical, limits, alpha)
    if first_unproved(extremes):
        bounds = np.clip([extreme.bound for extreme in extremes], *limits)
        axes.plot(bounds, [0, 0], color=CONTROL, linestyle=":", label="Bounds")
    found = np.clip(values, *limits)
    axes.plot(found, [0, 0], color=CONTROL, linewidth=3, marker="o", label=f"Matchings {scope}")
    if differs_at is not None:
        nearest = counted(differs_at, "discordant pair")
        axes.set_title(f"With {nearest} the conclusion differs", fontsize="medium")
    axes.set_yticks([])
    _set_z_axis(axes, "x", limits)
    axes.spines[["left", "top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def _shade_retained(
    span: Any, line: Any, critical: Sequence[float], limits: tuple[float, float], alpha: float
) -> None:
    label = f"Retain at alpha {alpha:g}"
    span(*np.clip(critical, *limits), label=label, color=MUTED, alpha=0.25, linewidth=0)
    for value in filter(math.isfinite, critical):
        line(value, color=INK, linewidth=0.8, linestyle="--")


def _limits(values: Iterable[float]) -> tuple[float, float]:
    """An axis that holds the finite values. What lies beyond is drawn at its edge."""
    shown = [0.0, *(value for value in values if abs(value) < _FURTHEST_DRAWN)]
    return 1.15 * min(shown) - 1, 1.15 * max(shown) + 1


def _set_z_axis(axes: Any, name: str, limits: tuple[float, float]) -> None:
    label = "Z"
    if max(-limits[0], limits[1]) > _WIDEST_LINEAR_AXIS:
        getattr(axes, f"set_{name}scale")("symlog", linthresh=_LINEAR_UP_TO)
        ticks = [0, 2, 5, *(10**power for power in range(1, 7))]
        getattr(axes, f"set_{name}ticks")(sorted({*ticks, *(-tick for tick in ticks)}))
        getattr(axes, f"{name}axis").set_major_formatter("{x:,.0f}")
        label = f"Z (logarithmic beyond ±{_LINEAR_UP_TO:g})"
    axes.set(**{f"{name}lim": limits, f"{name}label": label})
