"""Causal Butterworth low-pass filters, one cut-off per column."""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.compiled import compiled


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
        self._integrators = np.zeros((order // 2, 2, len(cutoffs_hz)))
        self._started = False

    def repeated(self, times: int) -> "LowPass":
        """A copy as it stands, with each column that many times over."""
        wider = copy(self)
        wider._gains = self._gains.repeat(times)
        wider._integrators = self._integrators.repeat(times, axis=2)
        return wider

    def apply(self, values: Floats) -> None:
        if len(values) and not self._started:
            self._integrators[:, 1] = values[0]
            self._started = True
        filter_columns(*self.state, values)

    @property
    def state(self) -> tuple[Floats, Floats, Floats]:
        """What a compiled loop gives `filter_columns`."""
        return self._gains, self._dampings, self._integrators


@compiled
def filter_columns(gains: Floats, dampings: Floats, integrators: Floats, values: Floats) -> None:
    """Columns are innermost, so that a batch of forecasts is filtered on vector instructions."""
    for section in range(len(dampings)):
        slopes, levels = integrators[section, 0], integrators[section, 1]
        scales = 1 / (1 + gains * (gains + 2 * dampings[section]))
        for sample in range(len(values)):
            for column in range(len(gains)):
                gain, slope, level = gains[column], slopes[column], levels[column]
                value = values[sample, column]
                band = scales[column] * (slope + gain * (value - level))
                slopes[column], levels[column] = 2 * band - slope, level + 2 * gain * band
                # Stored last, or the compiler makes this a masked store, which is slow.
                values[sample, column] = level + gain * band if gain else value
