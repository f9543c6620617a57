"""The limits that take time: recovery, and depth by duration. Forecasts and logs share these."""

import numpy as np

from gentwin.common.arrays import Flags, Floats
from gentwin.params.limits import Duration, Limit


def outside(low: Floats, high: Floats, limit: Limit, settled: Floats, nominal: float) -> Flags:
    """`settled` is where each sample's load would leave the output: droop moves the band."""
    band, shift = (
        limit.recovery_band or (-np.inf, np.inf),
        (settled - nominal) * limit.about_settled,
    )
    return np.asarray((low < band[0] + shift) | (high > band[1] + shift))


def clock_start(low: Floats, high: Floats, limit: Limit, before: float, nominal: float) -> Floats:
    """Samples until the output leaves the narrow band around its value `before` the step.

    That is at once where there is no such band, or the output never leaves it.
    """
    if limit.leaving_band is None:
        return np.zeros(low.shape[:-1])
    lowest, highest = (edge - nominal + before for edge in limit.leaving_band)
    return np.asarray(((low < lowest) | (high > highest)).argmax(axis=-1), dtype=np.float64)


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
