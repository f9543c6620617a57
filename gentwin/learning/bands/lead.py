"""How much a fresh measured history narrows the band, by lead time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.learning.bands.band import Band
from gentwin.learning.bands.held_out import HeldOut

_KNOTS = 24
_QUIET_ORIGINS = 300
_NARROWEST = 0.05


@dataclass(frozen=True, eq=False)
class LeadScales:
    """Factors on the half-widths: they rise with the lead, and are 1 from the last knot on."""

    leads: Floats  # (knots,), in samples
    factors: Floats  # (knots, outputs)

    def series(self, samples: int) -> Floats:
        """The factors of a forecast's first samples, shape (samples, outputs)."""
        factors, leads = np.ones((self.factors.shape[1], samples)), np.arange(int(self.leads[-1]))
        for row, knots in zip(factors, self.factors.T, strict=True):
            row[: len(leads)] = np.interp(leads[:samples], self.leads, knots)
        return factors.T

    def narrowed(self, half_widths: Floats) -> Floats:
        return half_widths * self.series(len(half_widths))


def calibrate_lead(forecasts: Sequence[HeldOut], band: Band, median_step: float) -> LeadScales:
    """The RMS of look-ahead errors over that of open-loop errors, both in half-widths.

    Measurement removes noise from the first samples and not the model's own error, which grows
    with the step. So the factor is the worst among origins anywhere, at events, and at large ones.
    """
    reach, outputs = max(int(band.grid.phase_starts[-1]), 2), len(band.quiet)
    forecasts = [held for held in forecasts if len(held) > held.start + reach]
    squares, counts = np.zeros((3, reach, outputs)), np.zeros((3, 1, 1))
    open_loop, samples = np.zeros(outputs), sum(len(held.truth) for held in forecasts)
    stride = max(samples // _QUIET_ORIGINS, 1)
    for held in forecasts:
        events = held.events
        half_widths = np.ascontiguousarray(band.half_widths(events, len(held)))
        open_loop += np.square((held.forecast - held.truth) / half_widths[held.start :]).sum(axis=0)
        anywhere = range(held.start, len(held), stride)
        large = events.starts[events.magnitudes > median_step]
        groups = set(anywhere), set(events.starts.tolist()), set(large.tolist())
        for start in sorted(groups[0] | groups[1]):
            if held.start <= start <= len(held) - reach:
                ahead = slice(start, start + reach)
                errors = held.restarted(start, reach) - held.record.outputs[ahead]
                squared = np.square(errors / half_widths[ahead])
                for number, group in enumerate(groups):
                    if start in group:
                        squares[number] += squared
                        counts[number] += 1

    leads = np.unique(np.geomspace(1, reach, _KNOTS).round().astype(int) - 1)
    factors = np.ones((len(leads) + 1, outputs))
    if counts.all():
        worst = (squares / counts).max(axis=0)
        ratios = np.sqrt(worst / np.maximum(open_loop / samples, 1e-24))
        factors[:-1] = np.clip(np.maximum.accumulate(ratios)[leads], _NARROWEST, 1.0)
    return LeadScales(np.append(leads, reach).astype(np.float64), factors)
