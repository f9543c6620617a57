"""A screened plan against its limits, and the map of passing steps."""

import math

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from gentwin.advice.screening.headroom import Headroom
from gentwin.advice.screening.results import VERDICT_TITLES, Screening
from gentwin.common.arrays import Floats
from gentwin.reports.plots.forecast import forecast_plot
from gentwin.reports.plots.style import (
    FORECAST,
    LIMIT,
    MEASURED,
    MUTED,
    legend,
    new_figure,
    plain,
    tidy,
)

_VERDICT_COLOURS = {"out_of_support": "#e9ebee", "caution": "#eeb25c", "within_limits": "#3f8f86"}


def screening_plot(screening: Screening, name: str, source: str, present_load: Floats) -> Figure:
    forecast = screening.forecast
    title = f"{name}: {VERDICT_TITLES[screening.verdict].lower()}"
    figure = forecast_plot(forecast, title, source, present_load)
    for axes, channel in zip(figure.axes[1:], forecast.layout.outputs, strict=False):
        if limit := screening.limits.get(channel.name):
            for index, level in enumerate(filter(math.isfinite, (limit.low, limit.high))):
                axes.axhline(
                    level, color=LIMIT, linestyle="--", linewidth=1, label="_" * index + "limit"
                )
        responses = [step.outputs[channel.name] for step in screening.steps]
        edges_s = [*(step.time_s for step in screening.steps), forecast.time_s[-1]]
        if bands := [r.recovery.band for r in responses if r.recovery and r.recovery.band]:
            for index, levels in enumerate(np.transpose(bands)):
                label = "_" * index + "recovery band"
                axes.stairs(levels, edges_s, baseline=None, color=MUTED, linestyle=":", label=label)
        if extremes := [side for found in responses for side in (found.lowest, found.highest)]:
            axes.scatter(
                [extreme.time_s for extreme in extremes],
                [extreme.bound for extreme in extremes],
                c=[FORECAST if extreme.crossing_s is None else LIMIT for extreme in extremes],
                marker="_",
                s=160,
                label="bound on extreme",
            )
        else:
            note = "Cannot be judged: do not rely on this curve"
            axes.text(
                0.5, 0.5, note, transform=axes.transAxes, ha="center", color=LIMIT, fontsize=14
            )
    legend(figure.axes[1])
    return figure


def headroom_plot(headroom: Headroom, name: str, source: str) -> Figure:
    layout, changes = headroom.map.layout, headroom.map_changes
    planar, present = len(changes) > 1, np.array(list(headroom.start.values()))
    title = f"{name}: steps from {layout.describe(present)}"
    figure = new_figure(title, source, 9, 5.6 if planar else 2.4)
    axes = tidy(figure.subplots())
    codes = headroom.map.supported.astype(int) + headroom.map.passed
    axes.pcolormesh(
        changes[0],
        changes[1] if planar else [-1, 1],
        codes.reshape(len(changes[0]), -1).T if planar else np.tile(codes, (2, 1)),
        cmap=ListedColormap(list(_VERDICT_COLOURS.values())),
        vmin=0,
        vmax=2,
    )
    for reach in headroom.reaches:
        tip = [*reach.change.values(), 0.0]
        axes.plot([0, tip[0]], [0, tip[1]], color=MEASURED, marker="o", markevery=[1], markersize=4)
    axes.plot(0, 0, "o", color="white", markeredgecolor=MEASURED, markersize=8)
    axes.set_xlabel(plain(f"Change in {layout.commands[0].label}"))
    if planar:
        axes.set_ylabel(plain(f"Change in {layout.commands[1].label}"))
    else:
        axes.set_yticks([])
    patches = [Patch(color=c, label=VERDICT_TITLES[key]) for key, c in _VERDICT_COLOURS.items()]
    figure.legend(handles=patches[::-1], loc="outside lower center", ncols=3, frameon=False)
    return figure
