"""Open-loop rollouts against what was logged."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.forecasting.spread import Spread
from gentwin.learning.bands.band import Band
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.bands.levels import Level
from gentwin.reports.plots.forecast import draw_forecast
from gentwin.reports.plots.style import new_figure, plain

_SHOWN_SAMPLES = 12_000  # a minute at 200 Hz
_LEAD_IN_SHARE = 0.1


def held_out_plot(held: HeldOut, band: Band, source: str, shown_s: float | None = None) -> Figure:
    """The first stretch of the rollout, so that nobody picks a flattering one."""
    layout, record = band.grid.layout, held.record
    samples = layout.samples_in(shown_s) if shown_s else _SHOWN_SAMPLES
    shown = slice(held.start, held.start + samples)
    outputs = len(layout.outputs)
    figure = new_figure("Forecast of data left out of the fit", source, 10, 2 + 2.1 * outputs)
    draw_forecast(
        figure.subplots(1 + outputs, sharex=True, height_ratios=[0.6] + [1] * outputs),
        rollout_part(held, band, shown),
        start_s=record.start_s + held.start / layout.rate_hz,
        measured=record.outputs[shown],
    )
    return figure


def events_plot(forecasts: Sequence[HeldOut], band: Band, source: str, horizon_s: float) -> Figure:
    """A column for each type that occurs: its load, then each output with the band."""
    layout = band.grid.layout
    samples, outputs = max(layout.samples_in(horizon_s), 2), len(layout.outputs)
    lead_in = max(round(_LEAD_IN_SHARE * samples), 1)
    examples = largest_events(forecasts, band, samples)
    names = [name for name in band.grid.direction_names if name in examples]
    figure = new_figure("The largest scored step of each type", source, 11, 2.5 + 2 * outputs)
    grid = figure.subplots(
        1 + outputs, len(names), sharex="col", height_ratios=[0.6] + [1] * outputs, squeeze=False
    )
    for name, column in zip(names, grid.T, strict=True):
        column[0].set_title(plain(name), fontsize=10)
        held, start = examples[name]
        shown = slice(max(start - lead_in, held.start), start + samples)
        draw_forecast(
            column,
            rollout_part(held, band, shown),
            start_s=(shown.start - start) / layout.rate_hz,
            measured=held.record.outputs[shown],
            legends=False,
        )
        column[-1].set_xlabel("Time since the step (s)")
    for axes in grid[:, 1:].flat:
        axes.set_ylabel("")
    handles = [h for axes in grid[:2, 0] for h in axes.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    return figure


def largest_events(
    forecasts: Sequence[HeldOut], band: Band, samples: int
) -> dict[str, tuple[HeldOut, int]]:
    """Each type's record and first sample. Events with `samples` left in their record go first."""
    candidates = []
    for held in forecasts:
        events, directions = held.events, band.grid.directions(held.events.changes)
        for index in held.scored_events:
            start = int(events.starts[index])
            merit = (start + samples <= len(held), events.magnitudes[index])
            candidates.append((merit, band.grid.direction_names[directions[index]], held, start))
    candidates.sort(key=lambda candidate: candidate[0])
    return {name: (held, start) for _, name, held, start in candidates}


def rollout_part(held: HeldOut, band: Band, shown: slice) -> Forecast:
    return Forecast(
        band.grid.layout,
        band.coverage,
        held.record.commands[shown],
        held.forecast[shown.start - held.start : shown.stop - held.start],
        band.half_widths(held.events, min(shown.stop, len(held)), shown.start),
        Level(held.level_at(shown.start), 0 * band.quiet),
        Spread.none(len(band.quiet), min(shown.stop, len(held)) - shown.start),
    )
