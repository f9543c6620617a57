"""Bring waveforms that a recorder sampled one after another onto the same instants."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.measurements.logs.formats.table import Batch
from gentwin.measurements.logs.meaning.timed_table import Signal


class SineDelay:
    """Delays a signal by any number of samples. The first values are missing."""

    def __init__(self, samples: float, samples_per_cycle: float) -> None:
        step, part = math.tau / samples_per_cycle, samples % 1
        # Unlike a straight line between two samples, these keep a sine's amplitude.
        self._weights = np.sin([(1 - part) * step, part * step]) / math.sin(step)
        self._earlier = np.full(int(samples) + 1, np.nan)

    def __call__(self, values: Floats) -> Floats:
        rows, known = len(values), np.concatenate([self._earlier, values])
        self._earlier = known[rows:]
        return np.asarray(self._weights[0] * known[1 : rows + 1] + self._weights[1] * known[:rows])


class Deskewer:
    """Takes a log's batches in order. A channel that was sampled later is delayed by as much."""

    def __init__(self, signals: Sequence[Signal], rate_hz: float, nominal_hz: float) -> None:
        first_s = min((signal.skew_s for signal in signals), default=0.0)
        self._delays = {
            signal.position: SineDelay((signal.skew_s - first_s) * rate_hz, rate_hz / nominal_hz)
            for signal in signals
            if signal.skew_s > first_s and rate_hz > 3 * nominal_hz
        }

    def __call__(self, batch: Batch) -> Batch:
        delayed = {at: delay(batch.numbers[at]) for at, delay in self._delays.items()}
        return replace(batch, numbers=batch.numbers | delayed)
