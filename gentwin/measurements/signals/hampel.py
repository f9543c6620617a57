"""A trailing Hampel filter."""

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.compiled import compiled

MIN_WINDOW_SAMPLES = 3
MAX_WINDOW_SAMPLES = 63
# The standard deviation of normal noise over its median absolute deviation.
SIGMAS_PER_MAD = 1.4826


def window_samples(window_s: float, rate_hz: float) -> int:
    """The odd number of samples nearest to a duration, so that the median is a sample."""
    return min(2 * int(window_s * rate_hz / 2) + 1, MAX_WINDOW_SAMPLES)


class Hampel:
    """Replaces spikes in (samples, columns), in place, by the median of the trailing window.

    With m the median of the last `window` inputs and L = max(sigmas · 1.4826 · MAD, floor), x[k]
    is a spike when |x[k] − m| > L and |x[k] − y[k−1]| > L. The second condition lets the smooth
    front of a real dip through. A steep front loses only its first sample, because a sample that
    moves on from a replaced one by more than L, away from m, is kept. The window holds inputs,
    not outputs, so a square step is held back for no more than half a window.
    """

    def __init__(self, window: int, sigmas: float, floors: Floats) -> None:
        self._sigmas, self._floors = sigmas, floors
        self._recent = np.zeros((len(floors), window))
        self._last_output = np.zeros(len(floors))
        self._samples = 0
        self.replaced = np.zeros(len(floors))

    def apply(self, values: Floats) -> None:
        _despike(
            self._recent, self._last_output, self._samples, self._sigmas, self._floors,
            self.replaced, values,
        )  # fmt: skip
        self._samples += len(values)


@compiled
def _despike(
    recent: Floats,
    last_output: Floats,
    seen: int,
    sigmas: float,
    floors: Floats,
    replaced: Floats,
    values: Floats,
) -> None:
    window = recent.shape[1]
    scratch = np.empty(window)
    for sample in range(len(values)):
        position = (seen + sample) % window
        for column in range(len(floors)):
            value = recent[column, position] = values[sample, column]
            jump = abs(value - last_output[column])
            # Nearly every sample fails this cheap test, and needs no median.
            if jump > floors[column] and seen + sample + 1 >= window:
                for index in range(window):
                    scratch[index] = recent[column, index]
                median = _median(scratch)
                for index in range(window):
                    scratch[index] = abs(scratch[index] - median)
                limit = max(sigmas * SIGMAS_PER_MAD * _median(scratch), floors[column])
                previous = recent[column, position - 1]
                onwards = (value - previous) * np.sign(previous - median)
                front = previous != last_output[column] and onwards > limit
                if min(jump, abs(value - median)) > limit and not front:
                    values[sample, column] = median
                    replaced[column] += 1
            last_output[column] = values[sample, column]


@compiled
def _median(values: Floats) -> float:
    """Sorts in place by insertion, which suits short windows and compiles much faster."""
    for end in range(1, len(values)):
        value, index = values[end], end
        while index and values[index - 1] > value:
            values[index] = values[index - 1]
            index -= 1
        values[index] = value
    return float(values[len(values) // 2])
