"""Load and outputs with their band, on one time axis."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.common.arrays import Floats
from gentwin.reports.plots.style import FORECAST, MEASURED, SERIES, legend, new_figure, plain, tidy


def forecast_plot(
    forecast: Forecast, title: str, source: str, present_load: Floats | None = None
) -> Figure:
    outputs = len(forecast.layout.outputs)
    shared = forecast.layout.commands if forecast.sets else ()
    heights = [0.6] + [1] * outputs + [0.7] * len(shared)
    figure = new_figure(title, source, 9, 2 + 2.1 * outputs + 1.5 * len(shared))
    column = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    draw_forecast(column[: 1 + outputs], forecast, present_load=present_load)
    for axes, channel in zip(column[1 + outputs :], shared, strict=True):
        for number, (name, values) in enumerate(forecast.of_each_set(channel.name).items()):
            # Dashes keep a sister set's curve from hiding its twin's.
            dashes = ("-", "--", "-.", ":")[number % 4]
            colour, label = SERIES[(number + 3) % len(SERIES)], plain(f"set {name}")
            axes.plot(forecast.time_s, values, dashes, color=colour, linewidth=1.3, label=label)
        axes.set_ylabel(plain(f"Each set's {channel.label}"))
        tidy(axes).margins(x=0)
    if shared:
        legend(column[1 + outputs])
        column[outputs].set_xlabel("")
        column[-1].set_xlabel("Time (s)")
    return figure


def draw_forecast(
    column: Sequence[Axes],
    forecast: Forecast,
    *,
    start_s: float = 0.0,
    measured: Floats | None = None,
    present_load: Floats | None = None,
    legends: bool = True,
) -> None:
    """The commands in the first axes, then one output in each of the others."""
    layout, time_s = forecast.layout, forecast.time_s + start_s
    load_time_s, loads = time_s, forecast.commands
    if present_load is not None:  # or a step at time 0 would not be seen
        load_time_s = np.append(start_s - 0.03 * (time_s[-1] - start_s), time_s)
        loads = np.vstack([present_load, loads])
    for channel, values, colour in zip(layout.commands, loads.T, SERIES[1:], strict=False):
        column[0].step(load_time_s, values, where="post", color=colour, label=plain(channel.label))
    column[0].set_ylabel("Load" if len(layout.commands) > 1 else "Command")

    for index, (axes, channel) in enumerate(zip(column[1:], layout.outputs, strict=True)):
        axes.fill_between(
            time_s,
            forecast.low[:, index],
            forecast.high[:, index],
            color=FORECAST,
            alpha=0.2,
            linewidth=0,
            label=f"{100 * forecast.coverage:g} % joint band",
        )
        if measured is not None:
            axes.plot(time_s, measured[:, index], color=MEASURED, linewidth=0.7, label="logged")
        axes.plot(
            time_s, forecast.outputs[:, index], color=FORECAST, linewidth=1.3, label="forecast"
        )
        axes.set_ylabel(plain(channel.label))
        axes.ticklabel_format(useOffset=False)
    for axes in column:
        tidy(axes).margins(x=0)
    if legends:
        legend(column[0])
        legend(column[1])
    column[-1].set_xlabel("Time (s)")
