"""Bounds on the extremes of a plan's stretches, which hold for the plan as a whole."""

from dataclasses import dataclass

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.judging.timing import outside
from gentwin.common.arrays import Flags, Floats
from gentwin.common.reductions import extent
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.extremes import RAMP_SAMPLES, Envelope
from gentwin.learning.bands.levels import Level
from gentwin.learning.modelling.interface import Model
from gentwin.params.limits import Limit, Limits


@extent
def band_extremes(
    forecast: Floats, widths: Floats, below: Floats, above: Floats
) -> tuple[Floats, Floats]:
    """The lowest and highest point of a band, with the rivals' curves `below` and `above` it."""
    return forecast - widths - below, forecast + widths + above


def beyond_extremes(envelope: Envelope, below: Floats, above: Floats) -> tuple[Floats, Floats]:
    """How far the curves take the forecast's lowest and highest value."""
    lowest, highest = band_extremes(envelope.forecast, 0.0, below, above)
    return envelope.lowest - lowest, highest - envelope.highest


@dataclass(frozen=True, eq=False)
class Bounder:
    """For one question. A single plan and a batch of steps both go through it."""

    model: Model
    bands: Calibration
    history: History
    level: Level
    limits: Limits

    def envelope(
        self,
        forecast: Floats,
        widths: Floats,
        rivals: tuple[Floats, Floats],
        change: Floats,
        overlap: float,
        skipped: int = 0,
    ) -> Envelope:
        """`widths` are the band's before a history narrows it, as in calibration.

        `rivals` are the curves that their disagreement adds below and above.
        """
        bands, layout = self.bands, self.bands.band.grid.layout
        envelope = bands.extremes.envelope(forecast, widths, bands.band.quiet, overlap, skipped)
        if self.model.rivals:
            envelope = envelope.widened(*beyond_extremes(envelope, *rivals))
        added = self.level.margin
        if bands.resolution.hidden_share:  # that part of a dip rests on the model alone
            added = added + bands.resolution.hidden(layout) * (envelope.highest - envelope.lowest)
        envelope = envelope.widened(added - self.level.spare_below, added - self.level.spare_above)
        if self.model.rivals and len(layout.outputs) == 2:
            envelope = self._with_the_knee(envelope)
        return (
            envelope.widened(*bands.phase_gap.sides(change, layout))
            if bands.phase_gap
            else envelope
        )

    def _with_the_knee(self, envelope: Envelope) -> Envelope:
        """If the frequency falls as far as its bound, the regulator takes the voltage with it."""
        lowest = envelope.bounds(self.bands.extremes.open_multiplier)[0]
        nadir = envelope.forecast[..., 1, :].argmin(axis=-1)[..., None, None]
        then = np.take_along_axis(envelope.forecast, nadir, axis=-1)[..., 0]
        given_up = self.model.voltage_given_up
        volts = then[..., 0] - (given_up(lowest[..., 1]) - given_up(then[..., 1]))
        further = np.nan_to_num(np.maximum(lowest[..., 0] - volts, 0))
        return envelope.widened(further[..., None] * [1, 0], np.zeros(2))

    def steady_reach(self, settled: Floats) -> tuple[Floats, Floats]:
        """How low and how high the outputs, (…, outputs), may wander once they have settled."""
        if not (wander := self.bands.wander):
            return settled, settled
        return settled - wander.below, settled + wander.above

    def wanders_out(self, settled: Floats) -> Flags:
        """Whether that takes each output out of its recovery band: (…, outputs)."""
        each = zip(settled.T, *(edge.T for edge in self.steady_reach(settled)), strict=True)
        outputs = self.bands.band.grid.layout.outputs
        return np.transpose(
            [
                outside(low, high, self.limits.get(channel.name, Limit()), level, channel.base)
                & bool(self.bands.wander)
                for channel, (level, low, high) in zip(outputs, each, strict=True)
            ]
        )

    def multiplier(self, start: int) -> float:
        rule = self.bands.extremes
        fresh = self.history.outputs is not None and start <= RAMP_SAMPLES
        return rule.fresh_multiplier if fresh else rule.open_multiplier

    def room(self, envelope: Envelope, start: int) -> Floats:
        """How far the multiplier could grow on each side before the bound meets a limit."""
        spans = [
            self.limits.get(name, Limit()) for name in self.bands.band.grid.layout.output_names
        ]
        lows, highs = np.array([(span.low, span.high) for span in spans]).T
        return envelope.reaching(lows, highs) - self.multiplier(start)
