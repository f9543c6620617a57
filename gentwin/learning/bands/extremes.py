"""A bound on the lowest and highest value of a whole transient, where the band is pointwise."""

from dataclasses import dataclass, replace

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.reductions import extent, summed_exponentials
from gentwin.measurements.events import Events

# The extreme of Gaussian noise grows by about this share of a 90 % half-width for each factor e
# in the time that it is watched (Rice's crossing rate, linearised about that level).
_SOFTNESS = 0.2
# An event that takes longer than this is a ramp. P and Q a sample apart are still a step.
RAMP_SAMPLES = 2
# A plan that passes may cross a limit this often, as a share of the misses that a bound may have.
PLAN_RISK_SHARE = 0.35


@dataclass(frozen=True)
class Stretch:
    """Samples from one event up to the next."""

    start: int
    stop: int
    overlap: float  # 1 for a ramp or a change in the midst of a transient; 0 for a lone step


@dataclass(frozen=True, eq=False)
class Envelope:
    """The bounds on one stretch's extremes, for any multiplier."""

    forecast: Floats  # (…, outputs, samples)
    widths: Floats  # what the multiplier multiplies
    below: Floats  # (…, outputs): what is added whatever the multiplier
    above: Floats
    lowest: Floats  # (…, outputs), of the forecast itself
    highest: Floats

    def widened(self, below: Floats, above: Floats) -> "Envelope":
        return replace(self, below=self.below + below, above=self.above + above)

    def bounds(self, multiplier: Floats | float) -> tuple[Floats, Floats]:
        low, high = _reached(self.forecast, self.widths, self._on_each(multiplier))
        return low - self.below, high + self.above

    def curves(self, multiplier: Floats | float) -> tuple[Floats, Floats]:
        """The bounds sample by sample, whose extremes are `bounds`."""
        low, high = _reach(self.forecast, self.widths, self._on_each(multiplier))
        return low - self.below[..., None], high + self.above[..., None]

    def reaching(self, low: Floats, high: Floats) -> Floats:
        """The multipliers at which the bounds reach these values: (…, 2 × outputs), lows first."""
        edges = (self.below + low)[..., None], (high - self.above)[..., None]
        down, up = _widths_from(self.forecast, self.widths, *edges)
        return np.concatenate([down, -up], axis=-1)

    @staticmethod
    def _on_each(multiplier: Floats | float) -> Floats:
        return np.asarray(multiplier)[..., None, None]


@dataclass(frozen=True)
class ExtremesRule:
    """bound = the forecast's soft extreme ∓ (multiplier · half-width + overlap allowance).

    The half-width is taken sample by sample if `pointwise`, and else as the stretch's mean.
    A multiplier is infinite when there were too few events to calibrate it.
    """

    events: int
    window_samples: int  # of each calibration event
    reference_samples: int
    overlap_samples: int
    overlap_allowance: float
    open_multiplier: float = np.inf  # no recent measurement: steady start, or a later step
    fresh_multiplier: float = np.inf  # the step comes straight after a measured history
    pointwise: bool = False
    tail_scale: float = _SOFTNESS  # the multiplier grows by this to make a miss e times rarer
    worst_side_share: float = 0.4  # of the misses, that fall on the side which has the most

    def stretches(self, events: Events, samples: int) -> list[Stretch]:
        gaps = events.starts - np.append(-np.inf, events.ends[:-1])[: len(events)]
        overlaps = np.where(events.ends - events.starts > RAMP_SAMPLES, 1.0, self.overlap(gaps))
        columns = (events.starts, events.stops(samples), overlaps)
        return [Stretch(*row) for row in zip(*(c.tolist() for c in columns), strict=True)]

    def overlap(self, gaps: Floats) -> Floats:
        """It is whole for a third of the time to settle, and has faded by two thirds."""
        return np.asarray(np.clip(2 - gaps / self.overlap_samples, 0, 1))

    def envelope(
        self, forecast: Floats, widths: Floats, quiet: Floats, overlap: float, skipped: int = 0
    ) -> Envelope:
        """Of a forecast (…, outputs, samples) that then stays as it ends for `skipped` more.

        A side on which the forecast lingers gives noise many chances to pass it, and a sharp nadir
        gives few. The soft extreme evens that out, so one multiplier suits all sides.
        """
        widths = widths if self.pointwise else widths.mean(axis=-1, keepdims=True)
        softness = _SOFTNESS * (quiet if self.pointwise else widths[..., 0])
        lowest, highest = _extremes(forecast)
        allowance = overlap * self.overlap_allowance * (highest - lowest)
        around = lowest[..., None], highest[..., None], 1 / softness[..., None]
        chances = np.array(_chances(forecast, *around))
        if skipped:
            chances += skipped * np.array(_chances(forecast[..., -1:], *around))
        below, above = softness * np.log1p(chances / self.reference_samples) + allowance
        return Envelope(forecast, widths, below, above, lowest, highest)

    def for_the_whole(self, room: Floats) -> Floats:
        """What to add to the multipliers so that a whole plan crosses no limit, but for its risk.

        `room` (…, sides) is how far each multiplier could grow before its bound meets a limit.
        Misses get e times rarer with each `tail_scale`, so a side counts for the less, the more
        room it has than the tightest, and one that is far from a limit counts for nothing.
        """
        with np.errstate(invalid="ignore"):
            spare = np.nan_to_num(
                room - room.min(axis=-1, keepdims=True), nan=np.inf, posinf=np.inf
            )
        near = np.exp(-spare / self.tail_scale).sum(axis=-1)
        return np.asarray(
            self.tail_scale * np.log(np.maximum(near * self.worst_side_share / PLAN_RISK_SHARE, 1))
        )


def _reach(forecast: Floats, widths: Floats, multiplier: Floats) -> tuple[Floats, Floats]:
    reach = multiplier * widths
    return forecast - reach, forecast + reach


_reached = extent(_reach)


@extent
def _extremes(forecast: Floats) -> tuple[Floats, Floats]:
    return forecast, forecast


@extent
def _widths_from(
    forecast: Floats, widths: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    per_width = 1 / widths
    return (forecast - low) * per_width, (forecast - high) * per_width


@summed_exponentials
def _chances(
    forecast: Floats, lowest: Floats, highest: Floats, hardness: Floats
) -> tuple[Floats, Floats]:
    return (lowest - forecast) * hardness, (forecast - highest) * hardness
