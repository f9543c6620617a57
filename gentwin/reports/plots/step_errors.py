"""Held-out steps against their forecasts: one by one, and all at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.common.arrays import Flags, Floats
from gentwin.common.records import Layout
from gentwin.reports.plots.style import FORECAST, MEASURED, MUTED, SERIES, new_figure, plain, tidy

_COLUMNS = 4


@dataclass(frozen=True, eq=False)
class Trace:
    title: str
    start_s: float  # of the first sample, from the step
    forecast: Forecast
    logged: Floats


def steps_plot(traces: Sequence[Trace], title: str, source: str) -> Figure:
    """A cell for each step, with its outputs one above the other."""
    outputs, rows = traces[0].forecast.layout.outputs, -(-len(traces) // _COLUMNS)
    figure = new_figure(title, source, 11, 1 + rows * (0.7 + 1.05 * len(outputs)))
    grid = figure.subplots(rows * len(outputs), _COLUMNS, squeeze=False)
    cells = grid.reshape(rows, len(outputs), _COLUMNS).transpose(0, 2, 1).reshape(-1, len(outputs))
    for place, (cell, trace) in enumerate(zip(cells, traces, strict=False)):
        forecast, time_s = trace.forecast, trace.forecast.time_s + trace.start_s
        for index, (axes, channel) in enumerate(zip(cell, outputs, strict=True)):
            low, high = forecast.low[:, index], forecast.high[:, index]
            band = f"{100 * forecast.coverage:g} % joint band"
            axes.fill_between(time_s, low, high, color=FORECAST, alpha=0.2, lw=0, label=band)
            axes.plot(time_s, trace.logged[:, index], color=MEASURED, lw=0.8, label="logged")
            axes.plot(time_s, forecast.outputs[:, index], color=FORECAST, lw=1.1, label="forecast")
            tidy(axes).margins(x=0)
            axes.tick_params(labelsize=8, labelbottom=index == len(outputs) - 1)
            axes.ticklabel_format(useOffset=False)
            axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
            axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
            if place % _COLUMNS == 0:
                axes.set_ylabel(plain(channel.label), fontsize=8)
        cell[0].set_title(plain(trace.title), fontsize=9, loc="left")
        if place >= len(traces) - _COLUMNS:
            cell[-1].set_xlabel("Time since the step (s)", fontsize=9)
    for axes in cells[len(traces) :].flat:
        axes.set_axis_off()
    handles = grid[0, 0].get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    return figure


def agreement_plot(
    layout: Layout, logged: Floats, forecast: Floats, up: Flags, title: str, source: str
) -> Figure:
    """`logged` and `forecast` are each step's departures: (steps, outputs)."""
    figure = new_figure(title, source, 10, 4.4)
    row = figure.subplots(1, len(layout.outputs), squeeze=False)[0]
    size = 7 if len(up) < 60 else 4
    for index, (axes, channel) in enumerate(zip(row, layout.outputs, strict=True)):
        span = [np.min(logged[:, index]), np.max(logged[:, index])]
        axes.plot(span, span, color=MUTED, linewidth=0.8, label="forecast equals logged")
        for way, marker, colour, label in (
            (up, "^", SERIES[0], "step up"),
            (~up, "v", SERIES[1], "step down"),
        ):
            points = logged[way, index], forecast[way, index]
            axes.plot(*points, marker, color=colour, ms=size, mew=0, alpha=0.75, label=label)
        tidy(axes).set_title(plain(channel.title), fontsize=10, loc="left")
        axes.set_xlabel(plain(f"Logged departure ({channel.unit})"))
        axes.set_ylabel(plain(f"Forecast departure ({channel.unit})"))
    handles = row[0].get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    return figure
