"""Causal Butterworth low-pass filters, one cut-off per column."""

import math
from collections.abc import Sequence

import numpy as np

from gentwin.arrays import Floats
from gentwin.compiled import compiled


class LowPass:
    """Filters (samples, columns) in place, starting settled at the first sample.

    Each of the order/2 sections is ω² / (s² + 2ζωs + ω²) under the bilinear transform, built
    from two trapezoidal integrators, which stay accurate however low the cut-off is.
    A column whose cut-off is None passes unchanged.
    """

    def __init__(self, cutoffs_hz: Sequence[float | None], rate_hz: float, order: int) -> None:
        gains = {hz: math.tan(math.pi * (hz or 0) / rate_hz) for hz in set(cutoffs_hz)}
        self._gains = np.array([gains[hz] for hz in cutoffs_hz])
        self._dampings = np.sin(np.pi * np.arange(1, order, 2) / (2 * order))
        self._integrators = np.zeros((len(cutoffs_hz), order // 2, 2))
        self._started = False

    def apply(self, values: Floats) -> None:
        if len(values) and not self._started:
            self._integrators[:, :, 1] = values[0, :, None]
            self._started = True
        _filter(self._gains, self._dampings, self._integrators, values)


@compiled
def _filter(gains: Floats, dampings: Floats, integrators: Floats, values: Floats) -> None:
    for column in range(len(gains)):
        gain = gains[column]
        if gain == 0:
            continue
        for section in range(len(dampings)):
            slope, level = integrators[column, section, 0], integrators[column, section, 1]
            scale = 1 / (1 + gain * (gain + 2 * dampings[section]))
            for sample in range(len(values)):
                band = scale * (slope + gain * (values[sample, column] - level))
                values[sample, column] = level + gain * band
                slope, level = 2 * band - slope, level + 2 * gain * band
            integrators[column, section, 0], integrators[column, section, 1] = slope, level
