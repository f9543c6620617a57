"""Three-phase waveforms from the terminal phasor, as a recorder would sample them."""

import math
from dataclasses import asdict

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.compiled import Fields, compiled, fields
from gentwin.testbed.machines import AnyMachine
from gentwin.testbed.seeding import random_stream
from gentwin.testbed.stepping import STEP_S


class Recorder:
    """Adds unbalance, harmonics, sensor noise and spikes of one sample on one phase."""

    def __init__(self, machine: AnyMachine, rate_hz: float, noise_seed: int) -> None:
        self._machine = machine
        self._constants = fields(**asdict(machine), rate_hz=rate_hz)
        self._spike_chance = machine.spikes_per_s / rate_hz
        self._sensors = random_stream(noise_seed, "sensors")
        self._spikes = random_stream(noise_seed, "spikes")

    def sample(self, steps: Floats, first_step: int, phasors: Floats) -> Floats:
        """(3, n) volts at n times in plant steps, between `phasors` that start at `first_step`."""
        phases_v = np.empty((3, len(steps)))
        normals = self._sensors.standard_normal((len(steps), 3))
        _synthesise(self._constants, steps, first_step, phasors, normals, phases_v)

        # One draw per sample decides whether, where and how large, so chunking changes nothing.
        draws = self._spikes.random(len(steps))
        largest_v = self._machine.spike_size_pu * math.sqrt(2) * self._machine.nominal_voltage_v
        for sample in np.flatnonzero(draws < self._spike_chance):
            kind, size = divmod(6 * draws[sample] / self._spike_chance, 1)
            phases_v[int(kind) % 3, sample] += (-1) ** int(kind) * largest_v * (1 + size) / 2
        return phases_v


@compiled
def _synthesise(
    machine: Fields,
    steps: Floats,
    first_step: int,
    phasors: Floats,
    normals: Floats,
    phases_v: Floats,
) -> None:
    peak_v = math.sqrt(2) * machine.nominal_voltage_v
    noise_v = machine.sensor_noise_pu * machine.nominal_voltage_v
    # The recorder's own anti-alias filter removes what its rate cannot hold.
    highest_order = machine.rate_hz / (2 * machine.nominal_frequency_hz)
    third = machine.third_harmonic if highest_order > 3 else 0.0
    fifth = machine.fifth_harmonic if highest_order > 5 else 0.0
    seventh = machine.seventh_harmonic if highest_order > 7 else 0.0
    for sample in range(len(steps)):
        step = math.floor(steps[sample])
        row, share = step - first_step, steps[sample] - step
        voltage = phasors[row, 0] + share * (phasors[row + 1, 0] - phasors[row, 0])
        angle = phasors[row, 1] + share * (phasors[row + 1, 1] - phasors[row, 1])
        cycles = machine.nominal_frequency_hz * steps[sample] * STEP_S + angle / (2 * math.pi)
        angle = 2 * math.pi * (cycles - math.floor(cycles))

        first = complex(math.cos(angle), math.sin(angle))
        second = first * first
        cubed = first * second
        # Unbalance and the fifth turn backwards, the seventh forwards; the third is common to all.
        backwards = machine.unbalance * first + fifth * cubed * second
        vector = first + seventh * cubed * second * second + backwards.conjugate()
        common, across = third * cubed.real, math.sqrt(3) / 2 * vector.imag
        phases_v[0, sample] = common + vector.real
        phases_v[1, sample] = common - vector.real / 2 + across
        phases_v[2, sample] = common - vector.real / 2 - across
        for phase in range(3):
            clean_v = peak_v * voltage * phases_v[phase, sample]
            phases_v[phase, sample] = clean_v + noise_v * normals[sample, phase]
