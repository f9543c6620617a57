"""A bound on the lowest and highest value of a whole transient, where the band is pointwise."""

from dataclasses import dataclass

import numpy as np

from gentwin.arrays import Floats
from gentwin.modelling.events import Events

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
        self, forecast: Floats, widths: Floats, quiet: Floats, multiplier: float, overlapping: bool
    ) -> tuple[Floats, Floats]:
        """forecast and half-widths (…, outputs, samples) → low, high (…, outputs)."""
        widths, below, above = self._margins(forecast, widths, quiet, overlapping)
        reach = multiplier * widths
        return (forecast - reach).min(axis=-1) - below, (forecast + reach).max(axis=-1) + above

    def score(
        self, forecast: Floats, truth: Floats, widths: Floats, quiet: Floats, overlapping: bool
    ) -> float:
        """The smallest multiplier at which all bounds hold. Arrays are (samples, outputs)."""
        widths, below, above = self._margins(forecast.T, widths.T, quiet, overlapping)
        low = ((forecast - below - truth.min(axis=0)) / widths.T).min(axis=0)
        high = ((truth.max(axis=0) - above - forecast) / widths.T).min(axis=0)
        return float(np.maximum(low, high).max())

    def _margins(
        self, forecast: Floats, widths: Floats, quiet: Floats, overlapping: bool
    ) -> tuple[Floats, Floats, Floats]:
        """The widths to multiply, and what is added below and above whatever the multiplier.

        A side on which the forecast lingers gives noise many chances to pass it, and a sharp nadir
        gives few. The soft extreme evens that out, so one multiplier suits all sides.
        """
        widths = widths if self.pointwise else widths.mean(axis=-1, keepdims=True)
        softness = _SOFTNESS * (quiet if self.pointwise else widths[..., 0])
        lowest, highest = forecast.min(axis=-1), forecast.max(axis=-1)
        allowance = overlapping * self.overlap_allowance * (highest - lowest)
        scaled = forecast / softness[..., None]
        below = np.exp((lowest / softness)[..., None] - scaled).sum(axis=-1)
        scaled -= (highest / softness)[..., None]
        above = np.exp(scaled, out=scaled).sum(axis=-1)
        return (
            widths,
            softness * np.log1p(below / self.reference_samples) + allowance,
            softness * np.log1p(above / self.reference_samples) + allowance,
        )
