"""The limits that take time: recovery, and depth by duration. Forecasts and logs share these."""

import numpy as np

from gentwin.common.arrays import Flags, Floats
from gentwin.common.reductions import extent
from gentwin.params.limits import Duration, Limit

# What a trace's edges are moved out by: on both sides, then below, then above.
Widening = tuple[Floats | float, Floats | float, Floats | float]
_AS_IT_IS = (0.0, 0.0, 0.0)


def outside(low: Floats, high: Floats, limit: Limit, settled: Floats, nominal: float) -> Flags:
    """`settled` is where each sample's load would leave the output: droop moves the band."""
    lowest, highest = _recovery_band(limit, settled, nominal)
    return np.asarray((low < lowest) | (high > highest))


def back_inside(
    low: Floats,
    high: Floats,
    limit: Limit,
    settled: Floats,
    nominal: float,
    widening: Widening = _AS_IT_IS,
) -> Floats:
    """Samples until the output is `outside` for the last time."""
    return _strays(low, high, widening, *_recovery_band(limit, settled, nominal))[1]


def clock_start(
    low: Floats,
    high: Floats,
    limit: Limit,
    before: float,
    nominal: float,
    widening: Widening = _AS_IT_IS,
) -> Floats:
    """Samples until the output leaves the narrow band around its value `before` the step.

    That is at once where there is no such band, or the output never leaves it.
    """
    if limit.leaving_band is None:
        return np.zeros(low.shape[:-1])
    lowest, highest = (edge - nominal + before for edge in limit.leaving_band)
    return _strays(low, high, widening, lowest, highest)[0]


def recovery_time(taken: Floats | float, started: Floats | float) -> Floats:
    """From the clock's start to the last sample outside the recovery band. NaN stays NaN."""
    return np.asarray(np.maximum(np.subtract(taken, started), 0))


def longest_excursion(
    low: Floats, high: Floats, duration: Duration, edges_s: Floats
) -> tuple[Floats, Floats]:
    """How long the longest stay outside lasts, and when it begins, along the last axis.

    Sample k lasts from edges_s[k] to edges_s[k + 1].
    """
    away = (low < duration.low) | (high > duration.high)
    began_s = np.maximum.accumulate(np.where(away, edges_s[0], edges_s[1:]), axis=-1)
    lasted_s = np.where(away, edges_s[1:], 0) - np.where(away, began_s, 0)
    worst = lasted_s.argmax(axis=-1)[..., None]
    return lasted_s.max(axis=-1), np.take_along_axis(began_s, worst, axis=-1)[..., 0]


def last_stray(strays: Flags) -> Floats:
    after = strays.shape[-1] - strays[..., ::-1].argmax(axis=-1)
    return np.where(strays.any(axis=-1), after, 0.0)


def _recovery_band(limit: Limit, settled: Floats, nominal: float) -> tuple[Floats, Floats]:
    lowest, highest = limit.recovery_band or (-np.inf, np.inf)
    shift = (settled - nominal) * limit.about_settled
    return lowest + shift, highest + shift


def _strays(
    low: Floats, high: Floats, widening: Widening, lowest: Floats | float, highest: Floats | float
) -> tuple[Floats, Floats]:
    """The first sample outside, and the one after the last. Both are 0 if there is none."""
    samples = low.shape[-1]
    from_end, after = _counted(
        low, high, *widening, lowest, highest, np.arange(float(samples)), samples
    )
    return (from_end + samples) % samples, after


@extent
def _counted(
    low: Floats,
    high: Floats,
    widths: Floats,
    below: Floats,
    above: Floats,
    lowest: Floats,
    highest: Floats,
    sample: Floats,
    samples: float,
) -> tuple[Floats, Floats]:
    away = (low - widths - below < lowest) | (high + widths + above > highest)
    return away * (sample - samples), away * (sample + 1.0)
