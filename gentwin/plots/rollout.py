"""Open-loop rollouts against what was logged."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from gentwin.bands.table import BandTable
from gentwin.forecasting.forecasts import Forecast
from gentwin.plots.forecast import draw_forecast
from gentwin.plots.style import MUTED, new_figure, plain
from gentwin.records import Record
from gentwin.surrogate.model import Surrogate

_SHOWN_SAMPLES = 12_000  # a minute at 200 Hz
_LEAD_IN_SHARE = 0.1


def held_out_plot(
    model: Surrogate, bands: BandTable, record: Record, source: str, shown_s: float | None = None
) -> Figure:
    """The first stretch of the rollout, so that nobody picks a flattering one."""
    layout = model.layout
    samples = layout.samples_in(shown_s) if shown_s else _SHOWN_SAMPLES
    shown = slice(model.window, model.window + samples)
    outputs = len(layout.outputs)
    figure = new_figure("Open-loop rollout on held-out data", source, 10, 2 + 2.1 * outputs)
    draw_forecast(
        figure.subplots(1 + outputs, sharex=True, height_ratios=[0.6] + [1] * outputs),
        _rollout_part(model, bands, record, shown),
        start_s=record.start_s + model.window / layout.rate_hz,
        measured=record.outputs[shown],
    )
    return figure


def events_plot(
    model: Surrogate, bands: BandTable, records: Sequence[Record], source: str, horizon_s: float
) -> Figure:
    """A column for each event type: its load, then each output with the band."""
    layout, names = model.layout, bands.grid.direction_names
    samples, outputs = max(layout.samples_in(horizon_s), 2), len(layout.outputs)
    lead_in = max(round(_LEAD_IN_SHARE * samples), 1)
    examples = largest_events(model, bands, records, samples)
    figure = new_figure("The largest held-out event of each type", source, 11, 2.5 + 2 * outputs)
    grid = figure.subplots(
        1 + outputs, len(names), sharex="col", height_ratios=[0.6] + [1] * outputs, squeeze=False
    )
    for name, column in zip(names, grid.T, strict=True):
        column[0].set_title(plain(name), fontsize=10)
        if name not in examples:
            column[1].text(0.5, 0.5, "none in the test", ha="center", color=MUTED)
            for axes in column:
                axes.set_axis_off()
            continue
        record, start = examples[name]
        shown = slice(max(start - lead_in, model.window), start + samples)
        draw_forecast(
            column,
            _rollout_part(model, bands, record, shown),
            start_s=(shown.start - start) / layout.rate_hz,
            measured=record.outputs[shown],
            legends=False,
        )
        column[-1].set_xlabel("Time since the event (s)")
    drawn = [column for name, column in zip(names, grid.T, strict=True) if name in examples]
    for column in drawn[1:]:
        for axes in column:
            axes.set_ylabel("")
    if drawn:
        handles = [h for axes in drawn[0][:2] for h in axes.get_legend_handles_labels()[0]]
        figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    return figure


def largest_events(
    model: Surrogate, bands: BandTable, records: Sequence[Record], samples: int
) -> dict[str, tuple[Record, int]]:
    """Each type's record and first sample. Events with `samples` left in their record go first."""
    candidates = []
    for record in records:
        events = model.events.detect(record.commands)
        directions = bands.grid.directions(events.after - events.before)
        for index in np.flatnonzero(events.starts > model.window):
            start = int(events.starts[index])
            merit = (start + samples <= len(record), events.magnitudes[index])
            candidates.append((merit, bands.grid.direction_names[directions[index]], record, start))
    candidates.sort(key=lambda candidate: candidate[0])
    return {name: (record, start) for _, name, record, start in candidates}


def _rollout_part(model: Surrogate, bands: BandTable, record: Record, shown: slice) -> Forecast:
    half_widths = bands.half_widths(model.events.detect(record.commands), len(record))
    outputs = model.rollout_record(record)[shown.start - model.window : shown.stop - model.window]
    return Forecast(
        model.layout, bands.coverage, record.commands[shown], outputs, half_widths[shown]
    )
