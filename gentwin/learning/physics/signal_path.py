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
        """With a Q of zero, for a twin without it."""
        loads, count = commands / self.base_kva, len(self.layout.commands)
        return loads if count == 2 else np.stack([loads, 0 * loads], axis=2).reshape(len(loads), -1)

    def in_units(self, readings: Floats) -> Floats:
        """Per-unit readings, which are used up, as the layout's outputs."""
        outputs = self.layout.outputs
        if self.layout.output_names != list(_READINGS):
            readings = readings.take([_READINGS.index(c.name) for c in outputs], axis=1)
        bases = np.repeat([channel.base for channel in outputs], readings.shape[2])
        readings.reshape(len(readings), -1)[:] *= bases
        return readings

    def filters(self, runs: int) -> LowPass:
        return LowPass(self.low_pass_hz, self.layout.rate_hz, LOW_PASS_ORDER).repeated(runs)

    def for_both_readings(self) -> tuple[Floats, LowPass, list[int]]:
        """Each reading's base and filter, whether it is an output or not; and which ones are."""
        shown = [_READINGS.index(name) for name in self.layout.output_names]
        bases = np.ones(len(_READINGS))
        bases[shown] = [channel.base for channel in self.layout.outputs]
        cutoffs_hz = dict(zip(shown, self.low_pass_hz, strict=True))
        both_hz = [cutoffs_hz.get(number) for number in range(len(_READINGS))]
        return bases, LowPass(both_hz, self.layout.rate_hz, LOW_PASS_ORDER), shown

    def processed(self, readings: Floats, filters: LowPass | None = None) -> Floats:
        """What the product's filters make of per-unit readings, which are used up."""
        outputs = self.in_units(readings)
        if any(self.low_pass_hz):
            (filters or self.filters(outputs.shape[2])).apply(outputs.reshape(len(outputs), -1))
        return outputs

    def moving(self, runs: Runs, loads: Floats) -> tuple[int, Floats]:
        """From steady running nothing moves until the load does: that sample, and those from it."""
        first = last_steady_sample(loads)
        return first, self.processed(runs.settle(loads[0]).advance(loads[first:], self.steps))

    def window(self, period: float) -> int:
        return round(period) if self.averaging else 1


def last_steady_sample(loads: Floats) -> int:
    changes = change_samples(loads)
    return (int(changes[0]) if len(changes) else len(loads)) - 1
