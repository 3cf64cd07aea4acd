"""Plots of an experiment's effect and of its power."""

import math
from typing import TYPE_CHECKING

import numpy as np

from fastbalance.base.arguments import counted
from fastbalance.base.arrays import Floats
from fastbalance.design.inference.experiment import Experiment
from fastbalance.design.plots import draw_paths, label_periods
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
    from matplotlib.figure import Figure


def estimate_figure(
    experiment: Experiment,
    contrast: Floats,
    treated: list[int],
    effect: float,
    interval: tuple[float, float],
    alpha: float,
) -> "Figure":
    figure = new_figure(5.4)
    paths, gaps = figure.subplots(2, sharex=True)
    draw_paths(paths, contrast, experiment.outcomes, treated)
    paths.set_ylabel(short_label(experiment.layout.outcome or "Outcome", 30), **LITERAL)
    paths.set_title("Treated units and their synthetic control", loc="left")

    span = [experiment.start - 0.5, len(experiment.periods) - 0.5]
    gaps.axhline(0, color=MUTED, linewidth=0.8)
    gaps.plot(contrast @ experiment.outcomes, color=INK, label="Gap")
    gaps.plot(span, [effect] * 2, color=TREATED, label=f"Effect {effect:,.4g}")
    if all(map(math.isfinite, interval)):
        label = f"{100 * (1 - alpha):g}% interval"
        gaps.fill_between(span, *interval, color=TREATED, alpha=0.2, lw=0, label=label)
    gaps.set_ylabel("Treated − control")
    gaps.legend(frameon=False)
    tidy(gaps)
    label_periods(gaps, experiment.periods)
    for axes in (paths, gaps):
        axes.axvline(span[0], color=MUTED, linestyle=":")
    return figure


def power_figure(
    effects: Floats, power: Floats, least: float, target: float, alpha: float, periods: int
) -> "Figure":
    figure = new_figure(3.6)
    axes = figure.subplots()
    order = np.argsort(effects)
    axes.plot(effects[order], power[order], color=CONTROL, marker=".")
    axes.axhline(alpha, color=MUTED, linestyle=":", label=f"alpha {alpha:g}")
    if math.isfinite(least):
        label = f"{target:.0%} power at {least:,.3g}"
        axes.plot([least], [target], "o", color=TREATED, label=label)
    axes.set(xlabel="Effect", ylabel="Power", ylim=(-0.02, 1.02))
    axes.set_title(f"Power of an experiment of {counted(periods, 'period')}", loc="left")
    axes.legend(frameon=False)
    tidy(axes)
    return figure
