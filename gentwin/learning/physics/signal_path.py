"""All that lies between the equations' per-unit values and a record."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout
from gentwin.learning.physics.runs import Runs
from gentwin.measurements.events import change_samples
from gentwin.measurements.signals.butterworth import LowPass
from gentwin.measurements.signals.design import LOW_PASS_ORDER

_READINGS = ("voltage_v", "frequency_hz")
_STEP_RATE_HZ = 200.0


@dataclass(frozen=True)
class SignalPath:
    """Outputs are (samples, outputs, runs), with one run for each row of parameter values."""

    layout: Layout
    base_kva: float
    low_pass_hz: tuple[float | None, ...]  # one for each output
    averaging: bool  # whether a slow logger averages over its interval, or samples

    @cached_property
    def steps(self) -> int:
        return math.ceil(_STEP_RATE_HZ / self.layout.rate_hz - 1e-6)

    @cached_property
    def step_s(self) -> float:
        return 1 / (self.layout.rate_hz * self.steps)

    def per_unit(self, commands: Floats) -> Floats:
        loads = np.zeros((len(commands), 2))
        loads[:, : commands.shape[1]] = commands / self.base_kva
        return loads

    def processed(self, readings: Floats) -> Floats:
        """The outputs that the product's filters make of per-unit readings, which are used up."""
        outputs = self.layout.outputs
        if self.layout.output_names != list(_READINGS):
            readings = readings.take([_READINGS.index(c.name) for c in outputs], axis=1)
        readings *= np.array([channel.base for channel in outputs])[:, None]
        if any(self.low_pass_hz):
            cutoffs_hz = [hz for hz in self.low_pass_hz for _ in range(readings.shape[2])]
            low_pass = LowPass(cutoffs_hz, self.layout.rate_hz, LOW_PASS_ORDER)
            low_pass.apply(readings.reshape(len(readings), -1))
        return readings

    def moving(self, values: Floats, loads: Floats) -> tuple[int, Floats]:
        """From steady running nothing moves until the load does: that sample, and those from it."""
        first = int(np.append(change_samples(loads), len(loads))[0]) - 1
        runs = Runs.steady(values, self.step_s, loads[0])
        return first, self.processed(runs.advance(loads[first:], self.steps))

    def from_steady(self, values: Floats, loads: Floats) -> Floats:
        first, outputs = self.moving(values, loads)
        return np.concatenate([outputs[:1].repeat(first, axis=0), outputs]) if first else outputs

    def window(self, period: float) -> int:
        return round(period) if self.averaging else 1
