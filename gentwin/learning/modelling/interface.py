"""All that the rest of gentwin may ask of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.records import Layout, Record
from gentwin.learning.modelling.training_range import TrainingRange
from gentwin.measurements.events import EventRule

# Loads (steps, commands) → the outputs after a step to each, (steps, outputs, samples).
StepForecaster = Callable[[Floats], Floats]


class Running(ABC):
    """Several fits of one machine, as they stand after the same commands.

    The rivals of a plant give each set's kW after the outputs.
    """

    @abstractmethod
    def advance(self, commands: Floats) -> Floats:
        """Go on under these: (samples, outputs, fits)."""

    @abstractmethod
    def steps(self, loads: Floats, samples: int) -> Floats:
        """What a step from here to each load would bring: (samples, outputs, fits, loads)."""


class Rivals(ABC):
    """Fits that all explain one test. The best comes first."""

    @abstractmethod
    def after(self, commands: Floats) -> Running: ...

    @abstractmethod
    def settled(self, loads: Floats) -> Floats:
        """(outputs, fits, loads)."""


class Model(ABC):
    """Immutable. The load is taken as steady before the first of the commands that it is given.

    In `forecast`, `settled` and its rivals, a model that `knows_load_kinds` also takes commands
    three times as wide: the whole load, then its impedance, then its constant power.
    """

    kind: ClassVar[str]
    # Whether it holds between the trained steps by its form, and so needs few of them.
    interpolates: ClassVar[bool] = False
    knows_load_kinds: ClassVar[bool] = False
    uses_history: ClassVar[bool] = True  # whether measured outputs change its forecast
    training_range: TrainingRange

    @property
    @abstractmethod
    def layout(self) -> Layout: ...

    @property
    @abstractmethod
    def warm_up_samples(self) -> int:
        """The shortest measured history that a forecast can start from."""

    @property
    @abstractmethod
    def memory_samples(self) -> int:
        """How far back a command still matters."""

    @abstractmethod
    def forecast(self, commands: Floats, past: int = 0, measured: Floats | None = None) -> Floats:
        """The outputs under commands[past:], shape (samples, outputs).

        `measured` holds outputs up to sample `past`, at least `warm_up_samples` of them.
        """

    def forecasts(self, batch: Sequence[Floats]) -> Floats:
        """Under each of several logs' commands, all as long: (samples, outputs, batch)."""
        return np.stack([self.forecast(commands) for commands in batch], axis=2)

    @abstractmethod
    def step_forecaster(
        self, commands: Floats, measured: Floats | None, samples: int
    ) -> StepForecaster:
        """As `forecast` for many single steps straight after the same past, but quicker."""

    @abstractmethod
    def settled(self, loads: Floats) -> Floats:
        """The outputs in steady running: (loads, commands) → (loads, outputs)."""

    @property
    def rivals(self) -> Rivals | None:
        """Without them, the model speaks only for questions that are like its training."""
        return None

    def voltage_given_up(self, frequency_hz: Floats) -> Floats:
        """What the regulator takes off the voltage at these frequencies, where that is known."""
        return 0 * frequency_hz

    def felt(self, inputs: Floats) -> Floats:
        """The commands as the sets feel them: after a trip, each one left carries more."""
        return inputs[:, : len(self.layout.commands)]

    def with_trips(
        self, planned: Floats, trips: Sequence[tuple[int, str]], start: Floats
    ) -> Floats:
        """Inputs in which each named set trips at its sample."""
        raise InputError(
            f"The plan trips {trips[0][1]}, and only one set is on line, so the bus would go dead. "
            "Ask a plant of several sets, which `gentwin init DIR --sets` makes."
        )

    def as_logged(self, forecast: Floats, record: Record, first: int) -> Floats:
        """A forecast from the record's sample `first` on, as that record's logger would show it."""
        return forecast

    def aligned(self, record: Record) -> Record:
        """The record, with its steps at the instants that this model takes them to be."""
        return record

    @property
    def events(self) -> EventRule:
        return self.training_range.rule

    def rollout_record(self, record: Record) -> Floats:
        """Every sample after the record's warm-up, with no measurement fed back."""
        warm_up = self.warm_up_samples
        return self.forecast(record.commands, warm_up, record.outputs[:warm_up])
