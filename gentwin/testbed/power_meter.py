"""Active and reactive power as a meter at the terminals reads them."""

import math

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.compiled import Fields, compiled, fields
from gentwin.testbed.machines import AnyMachine
from gentwin.testbed.seeding import random_stream
from gentwin.testbed.stepping import STEPS_PER_S

# As long as the window of the RMS voltage, so that both show a step together.
WINDOW_CYCLES = 3


class PowerMeter:
    """A trailing mean of the true power and of the transducers' noise."""

    def __init__(self, machine: AnyMachine, noise_seed: int) -> None:
        steps = max(round(WINDOW_CYCLES * STEPS_PER_S / machine.nominal_frequency_hz), 1)
        self._window = np.zeros((steps, 2))
        self._sums = np.zeros(2)
        self._state = fields(oldest=0)
        self._rated_kva = machine.rated_kva
        self._step_noise_pu = machine.power_noise_pu * math.sqrt(steps)
        self._noise = random_stream(noise_seed, "power")

    def read(self, power_pu: Floats) -> Floats:
        """(steps, 2) kW and kvar from the true power at each of the plant's steps."""
        noise_pu = self._step_noise_pu * self._noise.standard_normal(power_pu.shape)
        readings = self._rated_kva * (power_pu + noise_pu)
        _average(self._state, self._window, self._sums, readings)
        return readings


@compiled
def _average(state: Fields, window: Floats, sums: Floats, values: Floats) -> None:
    for step in range(len(values)):
        oldest = int(state.oldest)
        for column in range(2):
            sums[column] += values[step, column] - window[oldest, column]
            window[oldest, column] = values[step, column]
            values[step, column] = sums[column] / len(window)
        state.oldest = (oldest + 1) % len(window)
