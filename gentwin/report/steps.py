"""Each held-out step as an engineer reads it: how far the outputs went, and when they were back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.arrays import Floats
from gentwin.bands.calibration import Calibration
from gentwin.bands.held_out import HeldOut
from gentwin.bands.scaled import rises
from gentwin.records import Layout
from gentwin.screening.support import SETTLINGS_TO_REST

_BEFORE_SHARE = 0.1  # of the time to settle: the stretch that gives the value before a step
_SETTLED_SHARE = 0.2  # of a hold: its end, which gives the settled value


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


def held_out_steps(
    forecasts: Sequence[HeldOut], bands: Calibration, tolerances: Floats
) -> list[Step]:
    """`tolerances` are half of each output's recovery band."""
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
            # After a short hold nothing counts as recovered: its end is no settled value.
            limits = tolerances if stop - start >= settle else np.full_like(tolerances, -np.inf)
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
                    recovery_s(logged, limits, layout.rate_hz),
                    recovery_s(forecast, limits, layout.rate_hz),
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
    outputs: Floats, tolerances: Floats, rate_hz: float, half_widths: Floats | float = 0.0
) -> Floats:
    """Until each output stays within its tolerance of where it ends; NaN if it never does."""
    tail = max(round(_SETTLED_SHARE * len(outputs)), 1)
    strays = abs(outputs - outputs[-tail:].mean(axis=0)) + half_widths > tolerances
    taken = (strays * np.arange(1, len(outputs) + 1)[:, None]).max(axis=0)
    return np.where(taken > len(outputs) - tail, np.nan, taken / rate_hz)


def shown_steps(steps: Sequence[Step], most: int, sample: int) -> list[Step]:
    """All, if there are `most` or fewer. Else each output's worst, and an even spread of sizes."""
    if len(steps) <= most:
        return list(steps)
    chosen = {steps[index] for index in np.abs([step.error for step in steps]).argmax(axis=0)}
    rest = sorted((step for step in steps if step not in chosen), key=lambda step: step.change[0])
    places = np.linspace(0, len(rest) - 1, max(sample - len(chosen), 2)).round().astype(int)
    return sorted(chosen | {rest[place] for place in places}, key=lambda step: step.change[0])
