"""One measured step with its limits, its recovery band, its extreme and its recovery."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.common.records import Layout
from gentwin.load_tests.assessing.results import AssessedStep
from gentwin.params.limits import Limit, Limits
from gentwin.reports.plots.style import FORECAST, LIMIT, MEASURED, SERIES, new_figure, plain, tidy

_SHOWN_S = (8.0, 60.0)
_NEAR_SPANS = 0.6  # a limit farther from the trace would flatten it
_RECOVERY = SERIES[2]


def shown_s(step: AssessedStep) -> float:
    times_s = [math.inf if m.recovery_s is None else m.recovery_s for m in step.outputs.values()]
    wanted_s = float(np.clip(1.8 * max(times_s), *_SHOWN_S))
    return max(min(wanted_s, float(step.traces.time_s[-1]) - step.time_s), 0.01)


def assessed_step_plot(
    step: AssessedStep,
    layout: Layout,
    limits: Limits,
    expected: Forecast | None,
    title: str,
    source: str,
) -> Figure:
    figure, traces = new_figure(title, source, 10, 3.2), step.traces
    time_s = traces.time_s - step.time_s
    rows = (time_s > -1.5) & (time_s <= shown_s(step))
    grid = figure.subplots(1, len(layout.outputs), squeeze=False)[0]
    for index, (axes, channel) in enumerate(zip(grid, layout.outputs, strict=True)):
        low, high = traces.low[rows, index], traces.high[rows, index]
        if expected and channel.name in expected.layout.output_names:
            _draw_expected(axes, expected, expected.layout.output_names.index(channel.name))
        style = ".-" if traces.rate_hz < 15 else "-"
        axes.plot(time_s[rows], low, style, color=MEASURED, lw=1, ms=3, label="logged")
        axes.plot(time_s[rows], high, style, color=MEASURED, lw=1, ms=3)
        _mark(axes, step, channel.name, channel.unit)
        _draw_limits(axes, limits.get(channel.name, Limit()))
        tidy(axes).set_xlabel("Time since the step (s)", fontsize=9)
        axes.set_ylabel(plain(channel.label), fontsize=9)
        axes.set_xlim(max(time_s[0], -1.5), shown_s(step))
        axes.ticklabel_format(useOffset=False)
    handles = {
        label: handle
        for axes in grid
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        handles.values(), handles, loc="outside lower center", ncols=6, frameon=False, fontsize=8
    )
    return figure


def _draw_expected(axes: Axes, expected: Forecast, index: int) -> None:
    label = "the twin's extrapolation" if expected.extrapolation else "the twin expected"
    low, high = expected.low[:, index], expected.high[:, index]
    axes.fill_between(expected.time_s, low, high, color=FORECAST, alpha=0.18, lw=0)
    axes.plot(expected.time_s, expected.outputs[:, index], color=FORECAST, lw=1, label=label)


def _mark(axes: Axes, step: AssessedStep, name: str, unit: str) -> None:
    found = step.outputs[name]
    if found.recovery_band:
        label = "recovery band"
        axes.fill_between(
            [0, shown_s(step)], *found.recovery_band, color=_RECOVERY, alpha=0.13, lw=0, label=label
        )
    if found.recovery_s:
        back_s = found.recovery_from_s + found.recovery_s - step.time_s
        axes.axvline(back_s, color=_RECOVERY, lw=1, label="recovered")
        words, place = f" {found.recovery_s:.2f} s", axes.get_xaxis_transform()
        axes.text(back_s, 0.03, words, transform=place, color=_RECOVERY, fontsize=8, clip_on=True)
    dips = found.dip_percent >= found.overshoot_percent
    at_s, value = (found.lowest_at_s, found.lowest) if dips else (found.highest_at_s, found.highest)
    if (at_s := at_s - step.time_s) <= shown_s(step):
        axes.plot(at_s, value, "o", mfc="none", color=LIMIT, label="extreme")
        axes.annotate(
            f"{value:.4g} {unit}",
            (at_s, value),
            xytext=(0, -13 if dips else 7),
            ha="center",
            textcoords="offset points",
            fontsize=8,
        )
    axes.margins(y=0.14)


def _draw_limits(axes: Axes, limit: Limit) -> None:
    bottom, top = axes.get_ylim()
    reach = _NEAR_SPANS * (top - bottom)
    for edge in (limit.low, limit.high):
        if bottom - reach < edge < top + reach:
            axes.axhline(edge, color=LIMIT, linestyle="--", lw=1, label="limit")
