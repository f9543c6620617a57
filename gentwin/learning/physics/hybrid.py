"""The physics model, plus the event-conditioned Hankel-DMDc on what that leaves unexplained."""

from dataclasses import dataclass, replace

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout, Record
from gentwin.learning.hankel.model import Surrogate
from gentwin.learning.modelling.interface import Model, Rivals, StepForecaster
from gentwin.learning.modelling.training_range import TrainingRange
from gentwin.learning.physics.model import Physics


@dataclass(frozen=True, eq=False)
class Hybrid(Model):
    """The Hankel part is what makes use of a measured history."""

    kind = "hybrid"
    interpolates = knows_load_kinds = True

    training_range: TrainingRange
    physics: Physics
    residual: Surrogate

    @property
    def layout(self) -> Layout:
        return self.physics.layout

    @property
    def warm_up_samples(self) -> int:
        return max(self.physics.warm_up_samples, self.residual.warm_up_samples)

    @property
    def memory_samples(self) -> int:
        return max(self.physics.memory_samples, self.residual.memory_samples)

    def forecast(self, commands: Floats, past: int = 0, measured: Floats | None = None) -> Floats:
        explained = self.physics.forecast(commands)
        rest = self._unexplained(measured, explained[:past])
        return explained[past:] + self.residual.forecast(self._whole(commands), past, rest)

    def step_forecaster(
        self, commands: Floats, measured: Floats | None, samples: int
    ) -> StepForecaster:
        rest = self._unexplained(measured, self.physics.forecast(commands))
        explained = self.physics.step_forecaster(commands, None, samples)
        residual = self.residual.step_forecaster(commands, rest, samples)
        return lambda targets: explained(targets) + residual(targets)

    def settled(self, loads: Floats) -> Floats:
        return self.physics.settled(loads) + self.residual.settled(self._whole(loads))

    @property
    def rivals(self) -> Rivals | None:
        return self.physics.rivals

    def voltage_given_up(self, frequency_hz: Floats) -> Floats:
        return self.physics.voltage_given_up(frequency_hz)

    def _whole(self, commands: Floats) -> Floats:
        return commands[:, : len(self.layout.commands)]

    def _unexplained(self, measured: Floats | None, explained: Floats) -> Floats | None:
        window = self.residual.warm_up_samples
        return None if measured is None else measured[-window:] - explained[-window:]


def physics_of(model: Model) -> Physics | None:
    inner = model.physics if isinstance(model, Hybrid) else model
    return inner if isinstance(inner, Physics) else None


def residual_of(physics: Physics, record: Record) -> Record:
    return replace(record, outputs=record.outputs - physics.forecast(record.commands))
