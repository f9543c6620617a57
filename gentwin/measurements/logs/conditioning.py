"""What every reader of a log does first: drop bad rows, and put waveforms in the meter's form."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.measurements.logs.log import Chunk, Log
from gentwin.measurements.logs.sifting import Sifter
from gentwin.measurements.signals.single_phase import SinglePhase


class Conditioner:
    """Takes one log's chunks in order."""

    def __init__(self, log: Log, nominal_frequency_hz: float) -> None:
        self.sifter = Sifter(log)
        single = log.single_phase
        self._rebuilder = SinglePhase(log.rate_hz, nominal_frequency_hz) if single else None
        self._averages_power = power_lag_s(log, nominal_frequency_hz) > 0
        self._cycle = max(round(log.rate_hz / nominal_frequency_hz), 1)
        self._earlier: Floats | None = None

    def run(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """A whole log."""
        return map(self._for_the_meter, self.sifter.run(chunks))

    def push(self, chunk: Chunk) -> Chunk:
        """Suspect rows at its end are kept back, and come with the next."""
        rows = self.sifter.push(chunk)
        return self._for_the_meter(rows) if len(rows.time_s) else rows

    def _for_the_meter(self, chunk: Chunk) -> Chunk:
        if self._rebuilder:
            phases_v = self._rebuilder.three_phases(chunk.time_s, chunk.measured[:, 0])
            chunk = replace(chunk, measured=phases_v)
        if self._averages_power:
            # Power ripples within each cycle, and sampling it at the model rate would alias that.
            if self._earlier is None:
                self._earlier = np.repeat(chunk.commands[:1], self._cycle, axis=0)
            power = np.vstack([self._earlier, chunk.commands])
            self._earlier = power[-self._cycle :]
            chunk = replace(chunk, commands=_trailing_mean(power, self._cycle, chunk.commands))
        return chunk


def power_lag_s(log: Log, nominal_frequency_hz: float) -> float:
    """Half the cycle over which measured power is averaged; 0 where it is not."""
    return 0.5 / nominal_frequency_hz if log.waveforms and log.measured_commands else 0.0


def _trailing_mean(power: Floats, cycle: int, own: Floats) -> Floats:
    """Missing rows stay missing, and do not spread."""
    finite = np.isfinite(power)
    sums, counts = np.where(finite, power, 0).cumsum(axis=0), finite.cumsum(axis=0)
    means = (sums[cycle:] - sums[:-cycle]) / np.maximum(counts[cycle:] - counts[:-cycle], 1)
    return np.where(np.isfinite(own), means, own)
