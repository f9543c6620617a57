"""The fitted equations as a model: commands in, processed voltage and frequency out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout, Record
from gentwin.learning.modelling.interface import Model, StepForecaster
from gentwin.learning.modelling.training_range import TrainingRange
from gentwin.learning.physics.fits import Fits
from gentwin.learning.physics.logger import logged, row_starts
from gentwin.learning.physics.parameters import NAMES
from gentwin.learning.physics.runs import Runs
from gentwin.learning.physics.signal_path import SignalPath, last_steady_sample

_WARM_UP_S = 1.0
_MEMORY_S = 40.0
_SHIFTS = 9
_ALIGNED_S = 3.0


@dataclass(frozen=True, eq=False)
class Physics(Model):
    """It runs on the commands alone. A measured history gives it nothing but its level."""

    kind = "physics"
    interpolates = knows_load_kinds = True
    uses_history = False

    training_range: TrainingRange
    path: SignalPath
    values: Floats  # of physics.parameters.PARAMETERS
    rival_values: Floats | None = None  # a row for each rival fit

    @property
    def layout(self) -> Layout:
        return self.path.layout

    @property
    def named_values(self) -> dict[str, float]:
        return dict(zip(NAMES, self.values.tolist(), strict=True))

    @property
    def warm_up_samples(self) -> int:
        return max(self.layout.samples_in(_WARM_UP_S), 3)

    @property
    def memory_samples(self) -> int:
        return self.layout.samples_in(_MEMORY_S)

    def forecast(self, commands: Floats, past: int = 0, measured: Floats | None = None) -> Floats:
        runs = Runs.unsettled(self.values[None], self.path.step_s)
        first, outputs = self.path.moving(runs, self.path.per_unit(commands))
        return _from_sample(past, first, outputs[..., 0])

    def forecasts(self, batch: Sequence[Floats]) -> Floats:
        path, each = self.path, [self.path.per_unit(commands) for commands in batch]
        first = min(map(last_steady_sample, each))
        loads = np.stack([own[first:] for own in each], axis=2)
        values = self.values[None].repeat(len(batch), axis=0)
        runs = Runs.steady(values, path.step_s, np.zeros(2), loads[0].T)
        return _from_sample(0, first, path.processed(runs.advance_apart(loads, path.steps)))

    def step_forecaster(
        self, commands: Floats, measured: Floats | None, samples: int
    ) -> StepForecaster:
        running = self._alone.after(commands)
        return lambda targets: np.ascontiguousarray(running.steps(targets, samples)[:, :, 0].T)

    def settled(self, loads: Floats) -> Floats:
        return self._alone.settled(loads)[:, 0].T

    @cached_property
    def rivals(self) -> Fits | None:
        return None if self.rival_values is None else Fits(self.path, self.all_values)

    @property
    def all_values(self) -> Floats:
        """The best fit's, then each rival's."""
        return np.vstack([self.values, *(() if self.rival_values is None else self.rival_values)])

    @cached_property
    def _alone(self) -> Fits:
        return Fits(self.path, self.values[None])

    def voltage_given_up(self, frequency_hz: Floats) -> Floats:
        (voltage, frequency), value = self.layout.outputs, self.named_values
        speed = frequency_hz / frequency.base
        share = value["knee_slope"] * np.maximum(value["knee"] - speed, 0)
        return voltage.base * (share + value["relief_depth"] * (speed < value["relief_knee"]))

    def as_logged(self, forecast: Floats, record: Record, first: int) -> Floats:
        period = record.row_samples(self.layout.rate_hz)
        if period == 1:
            return forecast
        lead = max(first - 4 * math.ceil(period), 0)
        near = record.outputs[lead : first + len(forecast)]
        starts = row_starts(near, period)[first - lead :] - (first - lead)
        return logged(forecast, starts, self.path.window(period))

    def aligned(self, record: Record, to: Model | None = None) -> Record:
        """A slow log gives a step's instant only to within a row. Its outputs give the rest.

        They are matched `to` another model's forecast, if this set is only one of those logged.
        """
        rate_hz, model = self.layout.rate_hz, to or self
        period = record.row_samples(rate_hz)
        if period == 1:
            return record
        commands, events = record.commands.copy(), model.events.detect(record.commands)
        rows, window = row_starts(record.outputs, period), self.path.window(period)
        reach = round(period)
        stops = np.minimum(
            events.stops(len(record)), events.ends + self.layout.samples_in(_ALIGNED_S)
        )
        earlier = np.append(0, events.ends)[:-1]
        for start, end, stop, before in zip(
            events.starts, events.ends, stops, earlier, strict=True
        ):
            if start - before <= 2 * reach or stop - end <= 2 * reach:
                continue
            moved = start - reach, end + reach
            first = max(start - max(self.memory_samples // 4, reach + 1), 0)
            # The rows before the step give the level.
            compared = slice(max(moved[0] - 4 * reach, first), stop)
            measured = record.outputs[compared, :, None]
            best, spacing = 0, 2 * reach / (_SHIFTS - 1)
            for _ in range(2):
                near = best + spacing * (np.arange(_SHIFTS) - _SHIFTS // 2)
                shifts = np.unique(np.clip(near, -reach, reach // 2).round().astype(int))
                batch = commands[None, first:stop].repeat(len(shifts), axis=0)
                shifted = record.commands[np.arange(*moved) - shifts[:, None]]
                batch[:, moved[0] - first : moved[1] - first] = shifted
                forecasts = model.forecasts(list(batch))
                errors = logged(forecasts, rows[compared] - first, window) - measured
                earlier_errors, errors = np.split(errors, [moved[0] - compared.start])
                squares = ((errors - earlier_errors.mean(axis=0)) ** 2).sum(axis=0)
                chosen = (self.training_range.peaks**-2 @ squares).argmin()
                best, spacing = shifts[chosen], spacing / (_SHIFTS // 2)
            commands[slice(*moved)] = shifted[chosen]
        return replace(record, commands=commands)


def _from_sample(wanted: int, first: int, outputs: Floats) -> Floats:
    """`outputs` begin at the sample `first`, and were steady before it."""
    steady = outputs[:1].repeat(max(first - wanted, 0), axis=0)
    return np.concatenate([steady, outputs[max(wanted - first, 0) :]])
