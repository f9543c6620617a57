"""Bring a log's waveforms and instantaneous power into the form that the meter takes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gentwin.arrays import Floats
from gentwin.logs.log import Chunk, Log
from gentwin.signals.single_phase import SinglePhase


def conditioned_chunks(log: Log, nominal_frequency_hz: float) -> Iterator[Chunk]:
    rebuilder = SinglePhase(log.rate_hz, nominal_frequency_hz) if log.single_phase else None
    cycle = max(round(log.rate_hz / nominal_frequency_hz), 1)
    earlier: Floats | None = None
    for chunk in log.chunks():
        if rebuilder:
            chunk = replace(
                chunk, measured=rebuilder.three_phases(chunk.time_s, chunk.measured[:, 0])
            )
        if power_lag_s(log, nominal_frequency_hz):
            # Power ripples within each cycle, and sampling it at the model rate would alias that.
            lead = np.repeat(chunk.commands[:1], cycle, axis=0) if earlier is None else earlier
            power = np.vstack([lead, chunk.commands])
            earlier = power[-cycle:]
            chunk = replace(chunk, commands=_trailing_mean(power, cycle, chunk.commands))
        yield chunk


def power_lag_s(log: Log, nominal_frequency_hz: float) -> float:
    """Half the cycle over which measured power is averaged; 0 where it is not."""
    return 0.5 / nominal_frequency_hz if log.waveforms and log.measured_commands else 0.0


def _trailing_mean(power: Floats, cycle: int, own: Floats) -> Floats:
    """Missing rows stay missing, and do not spread."""
    finite = np.isfinite(power)
    sums, counts = np.where(finite, power, 0).cumsum(axis=0), finite.cumsum(axis=0)
    means = (sums[cycle:] - sums[:-cycle]) / np.maximum(counts[cycle:] - counts[:-cycle], 1)
    return np.where(np.isfinite(own), means, own)
