"""Several sets of values of the equations, asked the same question as one batch."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.learning.modelling.interface import Rivals
from gentwin.learning.physics.runs import Runs
from gentwin.learning.physics.signal_path import SignalPath


@dataclass(frozen=True, eq=False)
class Fits(Rivals):
    path: SignalPath
    values: Floats  # (fits, parameters)

    def forecasts(self, commands: Floats, past: int) -> Floats:
        runs = Runs.unsettled(self.values, self.path.step_s)
        first, outputs = self.path.moving(runs, self.path.per_unit(commands))
        if first <= past:
            return outputs[past - first :]
        return np.concatenate([outputs[:1].repeat(first - past, axis=0), outputs])

    def step_forecaster(self, commands: Floats, samples: int) -> Callable[[Floats], Floats]:
        path, loads, fits = self.path, self.path.per_unit(commands), len(self.values)
        now = Runs.steady(self.values, path.step_s, loads[0])
        before = now.advance(loads, path.steps)
        filters = path.filters(fits)
        path.processed(before, filters)

        def forecast_steps(targets: Floats) -> Floats:
            each = np.arange(fits).repeat(len(targets))
            runs = now.branched(each, np.tile(path.per_unit(targets), (fits, 1)))
            readings = runs.advance(np.zeros((samples, 2)), path.steps)
            outputs = path.processed(readings, filters.repeated(len(targets)))
            return outputs.reshape(samples, -1, fits, len(targets))

        return forecast_steps

    def settled(self, loads: Floats) -> Floats:
        path, fits = self.path, len(self.values)
        own = np.tile(path.per_unit(loads), (fits, 1))
        runs = Runs.steady(self.values.repeat(len(loads), axis=0), path.step_s, np.zeros(2), own)
        readings = np.array([[runs["voltage"], runs["speed"]]])
        return path.in_units(readings).reshape(-1, fits, len(loads))
