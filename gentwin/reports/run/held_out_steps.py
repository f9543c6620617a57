"""Each held-out step as an engineer reads it: how far the outputs went, and when they were back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.advice.judging.traces import Trace, judge_step
from gentwin.advice.screening.support import SETTLINGS_TO_REST
from gentwin.common.arrays import Floats
from gentwin.common.records import Layout
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.bands.scaled import rises
from gentwin.params.limits import Limits

_BEFORE_SHARE = 0.1  # of the time to settle: the stretch that gives the value before a step


@dataclass(frozen=True, eq=False)
class Step:
    """Departures are signed, from the value logged before the step, and one for each output."""

    number: int  # from 1, in the order of the logs
    held: HeldOut
    start: int
    stop: int  # at the next step, or once the machine must be at rest
    before: Floats
    after: Floats
    logged_departure: Floats
    forecast_departure: Floats
    logged_recovery_s: Floats  # NaN where the hold does not show the output settled
    forecast_recovery_s: Floats

    @property
    def change(self) -> Floats:
        return self.after - self.before

    @property
    def up(self) -> bool:
        return bool(rises(self.change[None])[0])

    @property
    def error(self) -> Floats:
        return self.forecast_departure - self.logged_departure


def held_out_steps(forecasts: Sequence[HeldOut], bands: Calibration, limits: Limits) -> list[Step]:
    layout, settle = bands.band.grid.layout, bands.settle_samples
    lead = max(round(_BEFORE_SHARE * settle), 1)
    steps: list[Step] = []
    for held in forecasts:
        events, outputs = held.events, held.record.outputs
        stops = np.minimum(events.stops(len(held)), events.ends + SETTLINGS_TO_REST * settle)
        for event in held.scored_events:
            start, stop = int(events.starts[event]), int(stops[event])
            origin = np.median(outputs[max(start - lead, 0) : start], axis=0)
            logged = outputs[start:stop] - origin
            forecast = held.forecast[start - held.start : stop - held.start] - origin
            early, up = slice(bands.extremes.window_samples), rises(events.changes[[event]])[0]
            sides = sides_of(forecast[early] - forecast[0], bool(up), layout)
            steps.append(
                Step(
                    len(steps) + 1,
                    held,
                    start,
                    stop,
                    events.before[event],
                    events.after[event],
                    farthest(logged[early], sides),
                    farthest(forecast[early], sides),
                    recovery_s(logged + origin, origin, layout, limits),
                    recovery_s(forecast + origin, origin, layout, limits),
                )
            )
    return steps


def sides_of(departures: Floats, up: bool, layout: Layout) -> Floats:
    """−1 or 1 for each output. A generator set dips under load; others may go either way."""
    if layout.is_generator_set:
        return np.full(departures.shape[1], -1.0 if up else 1.0)
    return np.where(departures.max(axis=0) >= -departures.min(axis=0), 1.0, -1.0)


def farthest(departures: Floats, sides: Floats) -> Floats:
    return np.asarray(sides * (sides * departures).max(axis=0))


def recovery_s(
    outputs: Floats, before: Floats, layout: Layout, limits: Limits, half_widths: Floats | float = 0
) -> Floats:
    """For each output, as `assess` would find it; NaN where that is not seen."""
    widths = np.broadcast_to(half_widths, outputs.shape)
    each = zip(layout.outputs, outputs.T, widths.T, before, strict=True)
    found = [
        judge_step(Trace.of(values, layout.rate_hz, width), channel, limits[channel.name], level)
        for channel, values, width, level in each
    ]
    return np.array([judgement.recovery_s for judgement in found], dtype=float)


def shown_steps(steps: Sequence[Step], most: int, sample: int) -> list[Step]:
    """All, if there are `most` or fewer. Else each output's worst, and an even spread of sizes."""
    if len(steps) <= most:
        return list(steps)
    chosen = {steps[index] for index in np.abs([step.error for step in steps]).argmax(axis=0)}
    rest = sorted((step for step in steps if step not in chosen), key=lambda step: step.change[0])
    places = np.linspace(0, len(rest) - 1, max(sample - len(chosen), 2)).round().astype(int)
    return sorted(chosen | {rest[place] for place in places}, key=lambda step: step.change[0])
