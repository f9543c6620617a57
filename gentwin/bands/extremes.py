"""A bound on the lowest and highest value of a whole transient, where the band is pointwise."""

from dataclasses import dataclass

import numpy as np

from gentwin.arrays import Floats
from gentwin.surrogate.events import Events

# The extreme of Gaussian noise grows by about this share of a 90 % half-width for each factor e
# in the time that it is watched (Rice's crossing rate, linearised about that level).
_SOFTNESS = 0.2
# An event that takes longer than this is a ramp. P and Q a sample apart are still a step.
RAMP_SAMPLES = 2


@dataclass(frozen=True)
class Stretch:
    """Samples from one event up to the next."""

    start: int
    stop: int
    overlapping: bool  # a ramp, or a change in the midst of the transient before it


@dataclass(frozen=True)
class ExtremesRule:
    """bound = the forecast's soft extreme ∓ (multiplier · half-width + overlap allowance).

    A multiplier is infinite when there were too few events to calibrate it.
    """

    events: int
    window_samples: int  # of each calibration event
    reference_samples: int
    overlap_samples: int
    overlap_allowance: float
    open_multiplier: float = np.inf  # no recent measurement: steady start, or a later step
    fresh_multiplier: float = np.inf  # the step comes straight after a measured history

    def stretches(self, events: Events, samples: int) -> list[Stretch]:
        starts, ends = events.starts.tolist(), events.ends.tolist()
        return [
            Stretch(
                start,
                starts[index + 1] if index + 1 < len(starts) else samples,
                ends[index] - start > RAMP_SAMPLES
                or (index > 0 and start - ends[index - 1] < self.overlap_samples),
            )
            for index, start in enumerate(starts)
        ]

    def bounds(
        self, forecast: Floats, unit: Floats, multiplier: float, overlapping: bool
    ) -> tuple[Floats, Floats]:
        """forecast (…, outputs, samples) and mean half-widths (outputs,) → low, high (…, outputs).

        A side on which the forecast lingers gives noise many chances to pass it, and a sharp nadir
        gives few. The soft extreme evens that out, so one multiplier suits all sides.
        """
        lowest, highest = forecast.min(axis=-1), forecast.max(axis=-1)
        softness = _SOFTNESS * unit
        margin = multiplier * unit + overlapping * self.overlap_allowance * (highest - lowest)
        scaled = forecast / softness[:, None]
        below = np.exp((lowest / softness)[..., None] - scaled).sum(axis=-1)
        scaled -= (highest / softness)[..., None]
        above = np.exp(scaled, out=scaled).sum(axis=-1)
        return (
            lowest - softness * np.log1p(below / self.reference_samples) - margin,
            highest + softness * np.log1p(above / self.reference_samples) + margin,
        )

    def score(self, forecast: Floats, truth: Floats, unit: Floats, overlapping: bool) -> float:
        """The smallest multiplier at which all bounds hold. Arrays are (samples, outputs)."""
        low, high = self.bounds(forecast.T, unit, 0.0, overlapping)
        return float((np.maximum(low - truth.min(axis=0), truth.max(axis=0) - high) / unit).max())
