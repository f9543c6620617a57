"""Whether the logs were quick enough to show each output's dip."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout
from gentwin.learning.bands.held_out import HeldOut

# The slowest logs that show a generator set's dips by themselves, and with the help of a model
# that runs between the rows.
SHOWN_HZ = {"voltage_v": 10.0, "frequency_hz": 4.0}
_MODELLED_HZ = {"voltage_v": 4.0, "frequency_hz": 1.0}
_MOST_HIDDEN = 0.3
RATE_TOLERANCE = 0.93


@dataclass(frozen=True)
class Resolution:
    """By output, and only where the logs fell short."""

    hidden_share: dict[str, float] = field(default_factory=dict)  # of a dip: forecast, not logged
    unjudged: dict[str, str] = field(default_factory=dict)  # why it gets no verdict

    def hidden(self, layout: Layout) -> Floats:
        return np.array([self.hidden_share.get(name, 0.0) for name in layout.output_names])


def resolution_of(forecasts: Sequence[HeldOut], layout: Layout, settle_samples: int) -> Resolution:
    """The rate that counts is the one at which most steps were logged."""
    if not layout.is_generator_set:
        return Resolution()
    rates_hz = [min(h.record.log_rate_hz or np.inf, layout.rate_hz) for h in forecasts]
    rate_hz = float(np.median(np.repeat(rates_hz, [len(h.scored_events) for h in forecasts])))
    slow = [held for held in forecasts if held.record.row_samples(layout.rate_hz) > 1]
    shares = [share for held in slow for share in _hidden_shares(held, settle_samples)]
    hidden = np.median(shares, axis=0) if shares else np.zeros(len(layout.outputs))
    modelled = bool(hidden.any())
    unjudged = {}
    for channel, share in zip(layout.outputs, hidden, strict=True):
        least_hz = (_MODELLED_HZ if modelled else SHOWN_HZ)[channel.name]
        if rate_hz < RATE_TOLERANCE * least_hz or share > _MOST_HIDDEN:
            unjudged[channel.name] = (
                f"{channel.title} gets no verdict: samples at {rate_hz:.3g} Hz cannot show its "
                f"dip. Log it at {max(SHOWN_HZ[channel.name], 4 * rate_hz):.3g} Hz or more."
            )
    return Resolution(layout.by_output(np.maximum(hidden, 0)) if modelled else {}, unjudged)


def _hidden_shares(held: HeldOut, settle_samples: int) -> list[Floats]:
    whole = held.model.forecast(held.record.commands)
    shown, events = held.model.as_logged(whole, held.record, 0), held.events
    stops = np.minimum(events.stops(len(held)), events.starts + settle_samples)
    shares = []
    for start, stop in zip(
        events.starts[held.scored_events], stops[held.scored_events], strict=True
    ):
        dips = [abs(series[start:stop] - whole[start - 1]).max(axis=0) for series in (shown, whole)]
        shares.append(1 - (dips[0] + 1e-12) / (dips[1] + 1e-12))
    return shares
