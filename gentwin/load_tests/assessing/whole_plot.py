"""A load test from end to end: its load, its outputs and their limits, with the steps numbered."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from gentwin.common.arrays import Floats
from gentwin.load_tests.assessing.results import Findings
from gentwin.load_tests.assessing.step_plot import WIDTH_IN, gather_legend
from gentwin.load_tests.assessing.tables import output_label
from gentwin.load_tests.assessing.traces import Traces
from gentwin.params.limits import Limit
from gentwin.reports.plots.style import LIMIT, MEASURED, MUTED, SERIES, new_figure, tidy

_MOST_POINTS = 3000
_NUMBER_ROWS = 3
_ROW_PT, _DIGIT_PT, _PADDING_PT = 14, 5.8, 7
_AXES_PT = 72 * (WIDTH_IN - 1.3)  # no more than is left beside the labels


def whole_test_plot(test: Findings, traces: Traces, source: str) -> Figure:
    outputs = test.layout.outputs
    figure = new_figure("The whole test", source, WIDTH_IN, 1.8 + 1.2 * len(outputs))
    load_axes, *others = figure.subplots(1 + len(outputs), sharex=True)
    for load, channel, colour, line in zip(
        traces.load.T, test.layout.commands, SERIES, ("-", ":"), strict=False
    ):
        time_s, *extremes = _thinned(traces.time_s, load, load)
        both = time_s.repeat(2), np.column_stack(extremes).ravel()
        load_axes.plot(*both, line, color=colour, lw=1.1, label=f"load, {channel.unit}")
    load_axes.set_ylabel(f"Load\n({', '.join(c.unit for c in test.layout.commands)})", fontsize=9)
    for index, (axes, channel) in enumerate(zip(others, outputs, strict=True)):
        trace = traces.output(index)
        # Filled, since a line to and fro between the phases would look like hunting.
        span = _thinned(trace.time_s, trace.low, trace.high)
        axes.fill_between(*span, facecolor=(MEASURED, 0.25), edgecolor=MEASURED, lw=0.8)
        limit = test.limits.get(channel.name, Limit())
        edges = [edge for edge in (limit.low, limit.high) if math.isfinite(edge)]
        for edge in edges:
            axes.axhline(edge, color=LIMIT, linestyle="--", lw=1, label="limit")
        # A start from rest would flatten the rest.
        found = [step.outputs[channel.name] for step in test.steps]
        shown = [*edges, *(m.lowest for m in found), *(m.highest for m in found)]
        shown += [trace.low.min(), trace.high.max()] * bool(test.failures)
        room = 0.1 * np.ptp(shown) or 0.01 * channel.base
        axes.set_ylim(min(shown) - room, max(shown) + room)
        axes.set_ylabel(output_label(test, channel).replace(" (", "\n("), fontsize=9)
    for axes in (load_axes, *others):
        tidy(axes).grid(visible=False, axis="x")
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.locator_params(axis="y", nbins=5)
        times_s, place = [step.time_s for step in test.steps], axes.get_xaxis_transform()
        axes.vlines(times_s, 0, 1, transform=place, color="#d3d7db", lw=0.5, zorder=0)
    others[-1].set_xlabel("Time (s)", fontsize=9)
    load_axes.set_xlim(traces.time_s[0], traces.time_s[-1])
    _number_steps(figure, load_axes, test)
    figure.align_ylabels()
    gather_legend(figure)
    return figure


def _number_steps(figure: Figure, axes: Axes, test: Findings) -> None:
    """Each on the lowest row with room. Where not all fit, those that did not pass are kept."""
    start_s, end_s = axes.get_xlim()
    width_pt = _DIGIT_PT * len(str(len(test.steps))) + _PADDING_PT
    least_s = width_pt / _AXES_PT * (end_s - start_s)
    chosen_s: list[float] = []
    for step in sorted(test.steps, key=lambda step: step.passed):
        with_it = np.sort([*chosen_s, step.time_s])
        if (with_it[_NUMBER_ROWS:] - with_it[:-_NUMBER_ROWS] >= least_s).all():
            chosen_s.append(step.time_s)
    last_s = np.full(_NUMBER_ROWS, -np.inf)
    for number, step in enumerate(test.steps, start=1):
        if step.time_s not in chosen_s:
            continue
        row = int(np.argmax(step.time_s - last_s >= least_s))
        last_s[row], above_pt = step.time_s, 4 + row * _ROW_PT
        axes.text(
            step.time_s,
            1,
            str(number),
            transform=offset_copy(axes.get_xaxis_transform(), figure, y=above_pt, units="points"),
            ha="center",
            va="bottom",
            fontsize=8,
            color=MUTED if step.passed else LIMIT,
            weight="normal" if step.passed else "bold",
            bbox=None if step.passed else {"boxstyle": "square,pad=0.15", "fc": "w", "ec": LIMIT},
        )


def _thinned(time_s: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """The lowest and the highest of each stretch, so that no dip is lost."""
    starts = np.arange(0, len(time_s), math.ceil(len(time_s) / _MOST_POINTS))
    return time_s[starts], np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)
