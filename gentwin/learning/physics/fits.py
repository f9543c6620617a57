"""Several sets of values of the equations, asked the same question as one batch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.learning.modelling.interface import Rivals, Running
from gentwin.learning.physics.runs import Runs
from gentwin.learning.physics.signal_path import SignalPath
from gentwin.measurements.events import change_samples
from gentwin.measurements.signals.butterworth import LowPass


@dataclass(frozen=True, eq=False)
class Fits(Rivals):
    path: SignalPath
    values: Floats  # (fits, parameters)

    def after(self, commands: Floats) -> Running:
        runs = Runs.steady(self.values, self.path.step_s, self.path.per_unit(commands[:1])[0])
        running = _Running(self.path, runs, self.path.filters(runs.count))
        running.advance(commands[np.append(change_samples(commands), len(commands))[0] - 1 :])
        return running

    def settled(self, loads: Floats) -> Floats:
        path, fits = self.path, len(self.values)
        own = np.tile(path.per_unit(loads), (fits, 1))
        runs = self._unsettled.branched(np.arange(fits).repeat(len(loads)), own).settle(np.zeros(2))
        readings = np.array([[runs["voltage"], runs["speed"]]])
        return path.in_units(readings).reshape(-1, fits, len(loads))

    @cached_property
    def _unsettled(self) -> Runs:
        return Runs.unsettled(self.values, self.path.step_s)


@dataclass(frozen=True, eq=False)
class _Running(Running):
    path: SignalPath
    runs: Runs
    filters: LowPass

    def advance(self, commands: Floats) -> Floats:
        readings = self.runs.advance(self.path.per_unit(commands), self.path.steps)
        return self.path.processed(readings, self.filters)

    def steps(self, loads: Floats, samples: int) -> Floats:
        path, fits = self.path, self.runs.count
        own = np.tile(path.per_unit(loads), (fits, 1))
        runs = self.runs.branched(np.arange(fits).repeat(len(loads)), own)
        readings = runs.advance(np.zeros((samples, 2)), path.steps)
        outputs = path.processed(readings, self.filters.repeated(len(loads)))
        return outputs.reshape(samples, -1, fits, len(loads))
