"""The fitted equations as a model: commands in, processed voltage and frequency out."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gentwin.arrays import Floats
from gentwin.modelling.events import change_samples
from gentwin.modelling.experience import Experience
from gentwin.modelling.interface import Model, StepForecaster
from gentwin.physics.equations import as_fields, equilibrium, run, run_steps, settled_readings
from gentwin.physics.logger import logged, row_starts
from gentwin.physics.parameters import NAMES
from gentwin.records import Layout, Record
from gentwin.signals.butterworth import LowPass
from gentwin.signals.design import LOW_PASS_ORDER

OUTPUTS = ("voltage_v", "frequency_hz")
_STEP_RATE_HZ = 200.0
_WARM_UP_S = 1.0
_MEMORY_S = 40.0
_SHIFTS = 9
_ALIGNED_S = 3.0


@dataclass(frozen=True)
class Rig:
    """All that lies between the equations' per-unit values and a record."""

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
        """(samples, …, 2) in per unit → (samples, …, outputs), through the product's filters."""
        outputs = self.layout.outputs
        columns = [OUTPUTS.index(channel.name) for channel in outputs]
        values = np.ascontiguousarray(readings[..., columns] * [c.base for c in outputs])
        if any(self.low_pass_hz):
            flat = values.reshape(len(values), -1)
            cutoffs_hz = self.low_pass_hz * (flat.shape[1] // len(outputs))
            LowPass(cutoffs_hz, self.layout.rate_hz, LOW_PASS_ORDER).apply(flat)
        return values

    def readings(self, values: Floats, loads: Floats) -> tuple[Floats, Floats]:
        """The per-unit readings from steady running under per-unit loads, and the last state."""
        constants, readings = as_fields(values), np.empty((len(loads), 2))
        state = equilibrium(constants, loads[0, 0], loads[0, 1])
        run(constants, state, loads, self.step_s, self.steps, readings)
        return readings, state

    def from_steady(self, values: Floats, loads: Floats) -> Floats:
        """The outputs from steady running. Until the load first changes, nothing moves."""
        steady = int(np.append(change_samples(loads), len(loads))[0]) - 1
        outputs = self.processed(self.readings(values, loads[steady:])[0])
        return np.concatenate([outputs[:1].repeat(steady, axis=0), outputs])

    def window(self, period: float) -> int:
        return round(period) if self.averaging else 1


@dataclass(frozen=True, eq=False)
class Physics(Model):
    """It runs on the commands alone. A measured history gives it nothing but its level."""

    kind = "physics"
    interpolates = True

    experience: Experience
    rig: Rig
    values: Floats  # of physics.parameters.PARAMETERS

    @property
    def layout(self) -> Layout:
        return self.rig.layout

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
        return self.rig.from_steady(self.values, self.rig.per_unit(commands))[past:]

    def step_forecaster(
        self, commands: Floats, measured: Floats | None, samples: int
    ) -> StepForecaster:
        rig = self.rig
        readings, state = rig.readings(self.values, rig.per_unit(commands))
        # The filters are linear, so each step's departure from holding is filtered by itself.
        loads = rig.per_unit(np.tile(commands[-1], (samples, 1)))
        holding = np.empty((samples, 2))
        run(as_fields(self.values), state.copy(), loads, rig.step_s, rig.steps, holding)
        base = rig.processed(np.vstack([readings, holding]))[len(commands) :]

        def forecast_steps(targets: Floats) -> Floats:
            out = np.empty((len(targets), samples, 2))
            run_steps(
                as_fields(self.values), state, rig.per_unit(targets), rig.step_s, rig.steps, out
            )
            departures = rig.processed((out - holding).transpose(1, 0, 2))
            return np.ascontiguousarray((departures + base[:, None]).transpose(1, 2, 0))

        return forecast_steps

    def settled(self, loads: Floats) -> Floats:
        readings = settled_readings(as_fields(self.values), self.rig.per_unit(loads))
        return np.asarray(self.rig.processed(readings[None])[0])

    def as_logged(self, forecast: Floats, record: Record, first: int) -> Floats:
        period = record.row_samples(self.layout.rate_hz)
        if period == 1:
            return forecast
        lead = max(first - 4 * math.ceil(period), 0)
        near = record.part(lead, first + len(forecast), self.layout.rate_hz)
        starts = row_starts(near, period)[first - lead :] - (first - lead)
        return logged(forecast, starts, self.rig.window(period))

    def aligned(self, record: Record) -> Record:
        """A slow log gives a step's instant only to within a row. Its outputs give the rest."""
        rate_hz = self.layout.rate_hz
        period = record.row_samples(rate_hz)
        if period == 1:
            return record
        commands, events = record.commands.copy(), self.events.detect(record.commands)
        rows, window, reach = row_starts(record, period), self.rig.window(period), round(period)
        stops = np.minimum(
            events.stops(len(record)), events.ends + self.layout.samples_in(_ALIGNED_S)
        )
        earlier = np.append(0, events.ends)[:-1]
        for start, end, stop, before in zip(
            events.starts, events.ends, stops, earlier, strict=True
        ):
            if start - before <= 2 * reach or stop - end <= 2 * reach:
                continue
            first, moved = (
                max(start - self.memory_samples // 4, 0),
                slice(start - reach, end + reach),
            )

            def shifted(shift: int, moved: slice = moved) -> Floats:
                return np.asarray(record.commands[np.arange(moved.start, moved.stop) - shift])

            best, spacing = 0, 2 * reach / (_SHIFTS - 1)
            for _ in range(2):
                near = best + spacing * (np.arange(_SHIFTS) - _SHIFTS // 2)
                shifts = np.unique(np.clip(near, -reach, reach // 2).round().astype(int)).tolist()
                costs = []
                for shift in shifts:
                    commands[moved] = shifted(shift)
                    forecast = self.forecast(commands[first:stop])
                    errors = logged(forecast, rows[first:stop] - first, window)
                    errors -= record.outputs[first:stop]
                    errors -= errors[: moved.start - first][-4 * reach :].mean(axis=0)
                    costs.append(
                        ((errors[moved.start - first :] / self.experience.peaks) ** 2).sum()
                    )
                best, spacing = shifts[int(np.argmin(costs))], spacing / (_SHIFTS // 2)
            commands[moved] = shifted(best)
        return replace(record, commands=commands)
