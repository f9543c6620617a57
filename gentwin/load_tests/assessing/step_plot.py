"""One measured step with its limits, its recovery band, its extreme and its recovery."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.common.records import Channel
from gentwin.load_tests.assessing.line_volts import LINE_PER_PHASE, VOLTAGE
from gentwin.load_tests.assessing.results import AssessedStep, Findings
from gentwin.load_tests.assessing.tables import level_words, output_label
from gentwin.params.limits import Limit
from gentwin.reports.plots.style import FORECAST, LIMIT, MEASURED, SERIES, new_figure, tidy

WIDTH_IN = 8.6  # so that labels can be read at the width of a printed page
_SHOWN_S = (8.0, 60.0)
_NEAR_SPANS = 0.6  # a limit farther from the trace would flatten it
_RECOVERY = SERIES[2]


def shown_s(step: AssessedStep) -> float:
    times_s = [math.inf if m.recovery_s is None else m.recovery_s for m in step.outputs.values()]
    wanted_s = float(np.clip(1.8 * max(times_s), *_SHOWN_S))
    return max(min(wanted_s, float(step.traces.time_s[-1]) - step.time_s), 0.01)


def assessed_step_plot(test: Findings, step: AssessedStep, title: str, source: str) -> Figure:
    figure, traces = new_figure(title, source, WIDTH_IN, 2.5), step.traces
    time_s, expected = traces.time_s - step.time_s, _expected(test, step)
    rows = (time_s > -1.5) & (time_s <= shown_s(step))
    grid = figure.subplots(1, len(test.layout.outputs), squeeze=False)[0]
    for index, (axes, channel) in enumerate(zip(grid, test.layout.outputs, strict=True)):
        low, high = traces.low[rows, index], traces.high[rows, index]
        if expected and channel.name in expected.layout.output_names:
            _draw_expected(axes, expected, channel.name, _scale(test, channel.name))
        style = ".-" if traces.rate_hz < 15 else "-"
        axes.plot(time_s[rows], low, style, color=MEASURED, lw=1, ms=3, label="logged")
        axes.plot(time_s[rows], high, style, color=MEASURED, lw=1, ms=3)
        _mark(axes, step, channel)
        _draw_limits(axes, test.limits.get(channel.name, Limit()))
        tidy(axes).set_xlabel("Time since the step (s)", fontsize=9)
        axes.set_ylabel(output_label(test, channel), fontsize=9)
        axes.set_xlim(max(time_s[0], -1.5), shown_s(step))
        axes.ticklabel_format(useOffset=False)
    gather_legend(figure)
    return figure


def gather_legend(figure: Figure) -> None:
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        handles.values(), handles, loc="outside lower center", ncols=6, frameon=False, fontsize=8
    )


def _scale(test: Findings, output: str) -> float:
    """From the twin's values to those that are shown."""
    return LINE_PER_PHASE if test.line_to_line and output == VOLTAGE else 1.0


def _expected(test: Findings, step: AssessedStep) -> Forecast | None:
    if (twin := test.champion) is None or not {*twin.layout.command_names} <= {*step.before}:
        return None
    before, after = (
        np.array([[load[name] for name in twin.layout.command_names]])
        for load in (step.before, step.after)
    )
    levels = {name: m.level_before / _scale(test, name) for name, m in step.outputs.items()}
    stated = np.array([levels.get(name, np.nan) for name in twin.layout.output_names])
    horizon_s = max(shown_s(step), 1 / twin.layout.rate_hz)
    return twin.forecast(
        History(before, stated=stated), Plan.of_steps(np.zeros(1), after), horizon_s
    )


def _draw_expected(axes: Axes, expected: Forecast, output: str, scale: float) -> None:
    label = "the twin's extrapolation" if expected.extrapolation else "the twin expected"
    index = expected.layout.output_names.index(output)
    low, mean, high = (scale * v[:, index] for v in (expected.low, expected.outputs, expected.high))
    axes.fill_between(expected.time_s, low, high, color=FORECAST, alpha=0.18, lw=0)
    axes.plot(expected.time_s, mean, ":", color=FORECAST, lw=1.3, label=label)


def _mark(axes: Axes, step: AssessedStep, channel: Channel) -> None:
    """The figures stand above the axes, where no line can run through them."""
    found = step.outputs[channel.name]
    if found.recovery_band:
        label = "recovery band"
        axes.fill_between(
            [0, shown_s(step)], *found.recovery_band, color=_RECOVERY, alpha=0.13, lw=0, label=label
        )
    recovery = "recovery not seen" if found.recovery_s is None else "stayed in its band"
    if found.recovery_s:
        back_s = found.recovery_from_s + found.recovery_s - step.time_s
        axes.axvline(back_s, color=_RECOVERY, lw=1, linestyle="-.", label="recovered")
        recovery = f"recovered in {found.recovery_s:.2f} s"
    dips = found.dip_percent >= found.overshoot_percent
    at_s, value = (found.lowest_at_s, found.lowest) if dips else (found.highest_at_s, found.highest)
    if (at_s := at_s - step.time_s) <= shown_s(step):
        axes.plot(at_s, value, "o", mfc="none", color=LIMIT, label="extreme")
    extreme = f"{'Lowest' if dips else 'Highest'} {level_words(value, channel)} {channel.unit}"
    axes.set_title(f"{extreme}; {recovery}", loc="left", fontsize=9)
    axes.margins(y=0.1)


def _draw_limits(axes: Axes, limit: Limit) -> None:
    bottom, top = axes.get_ylim()
    reach = _NEAR_SPANS * (top - bottom)
    for edge in (limit.low, limit.high):
        if bottom - reach < edge < top + reach:
            axes.axhline(edge, color=LIMIT, linestyle="--", lw=1, label="limit")
