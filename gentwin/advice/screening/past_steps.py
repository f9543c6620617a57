"""Hold a step that has happened against what the twin makes of it.

At each age of the step, an output may be as far out as the forecast is then or later, plus a
tolerance. So one comparison tests the depth and the recovery, and forgives a machine that is better
than its twin and a logger that rounds off the dip.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.level import knee_margin
from gentwin.advice.forecasting.spread import plan_spread
from gentwin.common.arrays import Flags, Floats
from gentwin.common.records import Record
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.modelling.interface import Model
from gentwin.measurements.events import Events

# The tolerance is the band as the bound on extremes scales it, plus this share of the swing.
_SWING_SHARE = 0.05
# A step is judged by the worst of some hundred readings, which noise alone puts 3 deviations out.
_NOISE_DEVIATIONS = 3.5
_EXTRAPOLATED = 2.0  # times the tolerance, where the model's equations alone speak for a step
# In settling times.
_SLACK, _SMOOTHING, _RECENT, _BACK_FOR, _WHOLE = 0.03, 0.02, 0.15, 0.15, 2 / 3
_DEVIATIONS_PER_MEDIAN_CHANGE = 1.05  # of normal noise

Allows = Callable[[Floats, Floats], Flags]  # as `Support.allows_steps`


@dataclass(frozen=True)
class Departure:
    """Where one output lay farthest beyond its forecast."""

    tolerances: float  # how far beyond, whatever its level was before the step
    at_most: float  # the same with no benefit of that doubt
    age_s: float
    measured: float
    expected: float
    tolerance: float  # signed: negative below the forecast


@dataclass(frozen=True, eq=False)
class PastStep:
    time_s: float
    before: Floats
    after: Floats
    departures: tuple[Departure, ...]  # one for each output
    whole: bool  # False if the record or the next step cut its transient short

    @property
    def tolerances(self) -> float:
        return max(found.tolerances for found in self.departures)

    @property
    def agrees(self) -> bool:
        return self.whole and all(found.at_most <= 1 for found in self.departures)


@dataclass(frozen=True, eq=False)
class StepJudge:
    model: Model
    bands: Calibration
    allows: Allows

    @property
    def span_samples(self) -> int:
        """A step is judged on no more samples than these, before and after it."""
        return self.model.memory_samples + self.bands.extremes.window_samples

    def step(self, record: Record, events: Events, number: int) -> PastStep | None:
        """None where the twin claims nothing, or too little of the step is on record."""
        model, bands, settle = self.model, self.bands, self.bands.settle_samples
        start, rate_hz = int(events.starts[number]), model.layout.rate_hz
        recent = (events.ends > start - settle) & (events.starts <= start)
        leeway = self._leeway(events.before[recent], events.after[recent])
        following = int(events.stops(len(record))[number])
        stop = min(following, start + bands.extremes.window_samples)
        part = record.part(first := max(start - model.memory_samples, 0), stop, rate_hz)
        row = _row_samples(part.outputs)
        slack, at = round(_SLACK * settle) + 2 * row, start - first
        # In a slow log the outputs may move a row before the load does.
        end = min(stop, following - slack * (following < len(record))) - first
        if not np.isfinite(leeway) or at < 2 * slack or end <= at:
            return None

        smoothing = max(round(_SMOOTHING * settle), 1)
        measured = _smoothed(part.outputs, smoothing)
        forecast = _smoothed(model.forecast(part.commands), smoothing)
        lead = (measured - forecast)[max(at - slack - 2 * settle, 0) : at - slack]
        levels = [np.median(lead, axis=0), lead[-max(round(_RECENT * settle), 1) :].mean(axis=0)]
        if len(lead) < settle:  # it may still be recovering from a step before the record
            levels += [lead.min(axis=0), lead.max(axis=0)]

        rows, near = slice(at - slack, end), model.events.detect(part.commands)
        swings = np.ptp(forecast[rows], axis=0)
        share = _SWING_SHARE + bands.resolution.hidden(model.layout)
        share += bands.extremes.overlap_allowance * bands.extremes.stretches(near, end)[-1].overlap
        widths = bands.band.half_widths(near, len(part), at - slack)[: end - at + slack]
        widths = max(bands.extremes.open_multiplier, 1) * widths
        # Readings one smoothing apart still share a slow meter's noise, which would then cancel.
        noise = _NOISE_DEVIATIONS * _noise(lead, max(2 * smoothing, row))
        tolerances = leeway * (np.maximum(widths, noise) + share * swings)
        tolerances += knee_margin(model, levels[1])
        spread = plan_spread(
            model, History(part.commands[:at], part.outputs[:at]), part.commands[:end], at - slack
        )
        # As independent doubts. Their sum would hide a governor at half its gain.
        tolerances = np.hypot(tolerances, np.maximum(spread.below, spread.above).T)
        series = np.stack([measured[rows], forecast[rows], tolerances])
        # With its load off, a set may be stopped on purpose.
        off = events.after[number, 0] <= model.events.threshold * model.events.bases[0]
        sides = np.array([[1.0]] if off and model.layout.is_generator_set else [[-1.0], [1.0]])
        return PastStep(
            record.start_s + start / rate_hz,
            events.before[number],
            events.after[number],
            tuple(
                self._departure(series[..., index], np.array(levels)[:, index], slack, sides)
                for index in range(len(swings))
            ),
            whole=stop - start >= _WHOLE * settle,
        )

    def _leeway(self, before: Floats, after: Floats) -> float:
        """For a step together with those whose transients it comes in."""
        if not len(before) or self.allows(before, after).all():
            return 1.0
        seen, size = self.model.training_range, self.model.events.magnitude
        no_harder = (
            np.maximum(before, after)[:, 0].max() <= seen.loads[:, 0].max()
            and size(after - before).max() <= size(seen.changes).max()
        )
        speaks = self.model.rivals or (self.model.interpolates and no_harder)
        return _EXTRAPOLATED if speaks else np.inf

    def _departure(self, series: Floats, levels: Floats, slack: int, sides: Floats) -> Departure:
        """`series` holds one output, its forecast and its tolerance, from `slack` before a step."""
        measured, forecast, tolerance = series
        count = len(measured) - slack
        tolerance = sliding_window_view(np.pad(tolerance, (0, slack)), 2 * slack + 1).max(axis=1)
        measured = measured[slack:]
        farthest = np.maximum.accumulate((sides * forecast)[:, ::-1], axis=1)[:, ::-1][:, :count]

        # Once it has come back and stayed, what moves it is a hand on the set point.
        still_to_go = np.maximum.accumulate(abs(forecast - forecast[-1])[::-1])[::-1][:count]
        back = np.maximum(abs(measured - levels[1] - forecast[-1]), still_to_go) < tolerance / 2
        stay = max(round(_BACK_FOR * self.bands.settle_samples), 1)
        stayed = np.flatnonzero(np.convolve(back, np.ones(stay))[:count] >= stay)
        judged = slice(int(np.append(stayed, count)[0]) + 1)

        expected = farthest + (sides * levels).max(axis=1, keepdims=True)
        beyond = ((sides * measured - expected) / tolerance)[:, judged]
        strictly = ((sides * (measured - levels[1]) - farthest) / tolerance)[:, judged]
        side, age = np.unravel_index(beyond.argmax(), beyond.shape)
        sign = float(sides[side, 0])
        return Departure(
            tolerances=float(beyond[side, age]),
            at_most=float(strictly.max()),
            age_s=int(age) / self.model.layout.rate_hz,
            measured=float(measured[age]),
            expected=sign * float(expected[side, age]),
            tolerance=sign * float(tolerance[age]),
        )


def _row_samples(outputs: Floats) -> int:
    """A slow log's rows are held until the next."""
    arrived = np.flatnonzero(np.diff(outputs, axis=0).any(axis=1))
    return int(np.ceil(np.median(np.diff(arrived)))) if len(arrived) > 1 else len(outputs)


def _smoothed(values: Floats, samples: int) -> Floats:
    sums = np.pad(values - values[0], ((samples, 0), (0, 0))).cumsum(axis=0)
    return np.asarray(values[0] + (sums[samples:] - sums[:-samples]) / samples)


def _noise(errors: Floats, lag: int) -> Floats:
    """The deviation of this record's own quick scatter, which may exceed that of training."""
    if len(errors) <= lag:
        return np.zeros(errors.shape[1])
    changes = abs(errors[lag:] - errors[:-lag])
    return np.asarray(_DEVIATIONS_PER_MEDIAN_CHANGE * np.median(changes, axis=0))
