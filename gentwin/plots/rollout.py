"""Open-loop rollouts against what was logged."""

from matplotlib.figure import Figure

from gentwin.bands.table import BandTable
from gentwin.forecasts import Forecast
from gentwin.plots.forecast import draw_forecast
from gentwin.plots.style import new_figure
from gentwin.records import Record
from gentwin.surrogate.model import Surrogate

_SHOWN_SAMPLES = 12_000  # a minute at 200 Hz


def held_out_plot(model: Surrogate, bands: BandTable, record: Record, source: str) -> Figure:
    """The first stretch of the rollout, so that nobody picks a flattering one."""
    layout, shown = model.layout, slice(model.window, model.window + _SHOWN_SAMPLES)
    half_widths = bands.half_widths(model.events.detect(record.commands), len(record))
    forecast = Forecast(
        layout,
        bands.coverage,
        record.commands[shown],
        model.rollout_record(record)[:_SHOWN_SAMPLES],
        half_widths[shown],
    )
    outputs = len(layout.outputs)
    figure = new_figure("Open-loop rollout on held-out data", source, 10, 2 + 2.1 * outputs)
    draw_forecast(
        figure.subplots(1 + outputs, sharex=True, height_ratios=[0.6] + [1] * outputs),
        forecast,
        start_s=record.start_s + model.window / layout.rate_hz,
        measured=record.outputs[shown],
    )
    return figure
