"""How long this machine takes to settle after a step, and the phases that fill that time."""

from collections.abc import Sequence

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.learning.bands.held_out import HeldOut

_SETTLED_SHARE_OF_SWING = 0.04
_FORECAST_DEVIATIONS, _MEASURED_DEVIATIONS = 1.0, 6.0  # of the noise
_SLOW_QUANTILE = 0.8
_END_SHARE = 0.2  # of a hold: its final value is the mean over this
_FEWEST_SAMPLES = 20
_PHASE_SHARES = (1 / 60, 1 / 15, 1 / 7, 1 / 3, 2 / 3, 1)


def phase_edges_s(forecasts: Sequence[HeldOut], rate_hz: float) -> tuple[float, ...]:
    settle = _settle_samples(forecasts)
    samples = sorted({max(round(share * settle), 1) for share in _PHASE_SHARES})
    return tuple(count / rate_hz for count in samples)


def _settle_samples(forecasts: Sequence[HeldOut]) -> int:
    """Of the slower among the larger steps, in the forecast or in the measurement.

    The forecast is free of noise, but a poor one may settle before the machine does.
    """
    holds = [
        (held.events.magnitudes[event], held, start - held.start, stop - held.start)
        for held in forecasts
        for event in held.scored_events
        for start, stop in [(held.events.starts[event], held.events.stops(len(held))[event])]
    ]
    noise = np.median([_end(h.truth[a:b]).std(axis=0) for _, h, a, b in holds], axis=0)
    larger = sorted(holds, key=lambda hold: hold[0])[len(holds) // 2 :]
    taken = [
        max(
            samples_to_settle(series - _end(series).mean(axis=0), deviations * noise)
            for series, deviations in (
                (held.forecast[start:stop], _FORECAST_DEVIATIONS),
                (held.truth[start:stop], _MEASURED_DEVIATIONS),
            )
        )
        for _, held, start, stop in larger
    ]
    return max(round(float(np.quantile(taken, _SLOW_QUANTILE)) / (1 - _END_SHARE)), _FEWEST_SAMPLES)


def _end(series: Floats) -> Floats:
    return series[-max(round(_END_SHARE * len(series)), 1) :]


def samples_to_settle(departures: Floats, least_tolerance: Floats) -> int:
    """Of one hold. `departures` are from the settled value: (samples, outputs)."""
    distances = abs(departures)
    tolerance = np.maximum(_SETTLED_SHARE_OF_SWING * distances.max(axis=0), least_tolerance)
    strays = np.append(0, np.flatnonzero((distances > tolerance).any(axis=1)))
    # After a calm that is longer than all that went before, a stray is no longer the step's.
    # An output that jumps at once has nothing before it, so the calm has a least length too.
    swung = strays >= (distances / np.maximum(tolerance, 1e-300)).max(axis=1).argmax()
    calm = np.diff(strays, append=np.inf) > np.maximum(strays, _FEWEST_SAMPLES)
    return int(strays[(swung & calm).argmax()])
