"""Each phase's one-cycle RMS and the cycle's frequency, as a power analyser reads them."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from gentwin.common.arrays import Floats, joined, plain_floats
from gentwin.common.errors import InputError
from gentwin.measurements.signals.clock import Clock
from gentwin.measurements.signals.cycles import CycleMeter
from gentwin.measurements.signals.design import DEFAULT_GAP_S
from gentwin.measurements.signals.meter import MIN_SAMPLES_PER_CYCLE
from gentwin.measurements.signals.single_phase import SinglePhase


@dataclass(frozen=True, eq=False)
class Readings:
    """One for each half cycle. There are none in a gap or a long dropout, nor just after it."""

    time_s: Floats  # (readings,) when each was complete, a sixth of a cycle after its window
    rms_v: Floats  # (readings, phases)
    frequency_hz: Floats  # (readings,) NaN where the cycle's zero crossings were not seen

    def __len__(self) -> int:
        return len(self.time_s)


class Analyser:
    """Causal and stateful: rows pushed in chunks of any size give the same readings, bit for bit.

    The nominal voltage, in the waveforms' own unit, only sets what counts as dead or as a spike.
    """

    def __init__(
        self,
        rate_hz: float,
        nominal_voltage_v: float,
        nominal_frequency_hz: float,
        *,
        phases: int = 3,
        bridge_spikes: bool = True,
        max_gap_s: float = DEFAULT_GAP_S,
    ) -> None:
        if phases not in (1, 2, 3):
            raise InputError(f"The analyser takes one to three phases, not {phases}.")
        if not all(0 < x < math.inf for x in (nominal_voltage_v, nominal_frequency_hz, max_gap_s)):
            raise InputError("The nominal voltage and frequency and max_gap_s must be above 0.")
        needed_hz = MIN_SAMPLES_PER_CYCLE * nominal_frequency_hz
        if not 0.999 * needed_hz <= rate_hz < math.inf:
            raise InputError(
                f"Waveforms sampled at {rate_hz:.4g} Hz cannot be analysed at "
                f"{nominal_frequency_hz:g} Hz. Record at {needed_hz:g} Hz or more."
            )
        self._phases = phases
        self._new_meter = partial(
            CycleMeter,
            rate_hz,
            nominal_voltage_v,
            nominal_frequency_hz,
            phases,
            bridge_spikes=bridge_spikes,
        )
        self._meter = self._new_meter()
        self._clock = Clock(rate_hz, max_gap_s, nominal_frequency_hz)
        self._rebuilder = SinglePhase(rate_hz, nominal_frequency_hz)

    def push(self, time_s: Floats, phases_v: Floats) -> Readings:
        """Take rows of shape (n,) and (n, phases); give the readings now complete."""
        time_s, phases_v = plain_floats(time_s), plain_floats(phases_v)
        expected = (time_s.size,), (time_s.size, self._phases)
        if (found := (time_s.shape, phases_v.shape)) != expected:
            raise InputError(f"Time and waveforms must have the shapes {expected}, not {found}.")
        three_v = phases_v
        if self._phases < 3:
            # The clock tells a lost sample from a late stamp by the turn of a three-phase set.
            three_v = self._rebuilder.three_phases(time_s, phases_v[:, 0])
            three_v[:, : self._phases] = phases_v
        no_commands = np.empty((len(time_s), 0))
        parts, row = [Readings(np.empty(0), np.empty((0, self._phases)), np.empty(0))], 0
        while row < len(time_s):
            slots = self._clock.place(time_s, three_v, no_commands, row)
            row = slots.next_row
            if slots.starts_record:
                self._meter = self._new_meter()
            at, rms_v, frequency_hz = self._meter.measure(three_v, slots)
            parts.append(Readings(slots.time_s[at], rms_v, frequency_hz))
        return joined(parts)
