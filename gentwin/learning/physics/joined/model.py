"""Sets on one bus as a model: the bus's load in, its voltage and frequency out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.records import Layout
from gentwin.learning.modelling.interface import Model, StepForecaster
from gentwin.learning.modelling.training_range import TrainingRange
from gentwin.learning.physics.joined.running import DEMAND_COLUMNS, JoinedFits
from gentwin.learning.physics.joined.sharing import Member, Sharing
from gentwin.learning.physics.model import Physics


@dataclass(frozen=True, eq=False)
class Joined(Model):
    kind = "plant"
    interpolates = knows_load_kinds = True

    training_range: TrainingRange  # the members' tests, scaled to the bus
    best: JoinedFits
    all_fits: JoinedFits

    @classmethod
    def of(cls, members: Sequence[Member], *, isochronous: bool) -> "Joined":
        """The members have rivals, and are alike in their channels, rate and nominal values."""
        models = [member.physics for member in members]
        rated_kva = sum(model.layout.commands[0].base for model in models)
        commands = tuple(replace(channel, base=rated_kva) for channel in models[0].layout.commands)
        sharing = Sharing(members, isochronous, min(len(model.all_values) for model in models))
        path = replace(
            models[0].path,
            layout=replace(models[0].layout, commands=commands),
            base_kva=float(sharing.bases_kva.sum()),
        )
        best = JoinedFits(path, replace(sharing, fits=1))
        return cls(
            _as_of_the_bus(models, rated_kva), best, JoinedFits(path, sharing, gives_kw=True)
        )

    @property
    def members(self) -> Sequence[Member]:
        return self.best.sharing.members

    @property
    def layout(self) -> Layout:
        return self.best.path.layout

    @property
    def warm_up_samples(self) -> int:
        return self.members[0].physics.warm_up_samples

    @property
    def memory_samples(self) -> int:
        return self.members[0].physics.memory_samples

    @property
    def rivals(self) -> JoinedFits:
        return self.all_fits

    def forecast(self, commands: Floats, past: int = 0, measured: Floats | None = None) -> Floats:
        return self.best.after(commands[: max(past, 1)]).advance(commands[past:])[..., 0]

    def step_forecaster(
        self, commands: Floats, measured: Floats | None, samples: int
    ) -> StepForecaster:
        running = self.best.after(commands)
        return lambda targets: np.ascontiguousarray(running.steps(targets, samples)[:, :, 0].T)

    def settled(self, loads: Floats) -> Floats:
        return self.best.settled(loads)[:, 0].T

    def voltage_given_up(self, frequency_hz: Floats) -> Floats:
        each = [member.physics.voltage_given_up(frequency_hz) for member in self.members]
        return np.asarray(np.tensordot(self.best.sharing.weights, each, 1))

    def felt(self, inputs: Floats) -> Floats:
        if inputs.shape[1] <= DEMAND_COLUMNS:
            return inputs[:, :2]
        on_line = 1 - inputs[:, DEMAND_COLUMNS:-1] @ self.best.sharing.weights
        return np.asarray(inputs[:, :2] / on_line[:, None])

    def with_trips(
        self, planned: Floats, trips: Sequence[tuple[int, str]], start: Floats
    ) -> Floats:
        names, lost = self._names, [name for _, name in trips]
        for name in lost:
            if name not in names or lost.count(name) > 1:
                how = "twice" if name in names else "which is not on line"
                raise InputError(f"The plan trips {name}, {how}. On line are {', '.join(names)}.")
        if len(lost) == len(names):
            raise InputError("The plan trips every set, so the bus goes dead. Leave one on line.")
        inputs = np.zeros((len(planned), DEMAND_COLUMNS + len(names) + 1))
        inputs[:, : planned.shape[1]] = planned
        for sample, name in trips:
            inputs[sample:, DEMAND_COLUMNS + names.index(name)] = 1
            inputs[sample:, -1] = start[0]
        return inputs

    @cached_property
    def _names(self) -> list[str]:
        return [member.name for member in self.members]


def _as_of_the_bus(models: Sequence[Physics], rated_kva: float) -> TrainingRange:
    ranges = [model.training_range for model in models]
    scales = [rated_kva / model.layout.commands[0].base for model in models]
    pairs, still = list(zip(ranges, scales, strict=True)), [seen.stillness for seen in ranges]
    return TrainingRange(
        rule=replace(
            min((s.rule for s in ranges), key=lambda r: r.threshold), bases=(rated_kva,) * 2
        ),
        before=np.vstack([scale * seen.before for seen, scale in pairs]),
        after=np.vstack([scale * seen.after for seen, scale in pairs]),
        spacings=np.concatenate([seen.spacings for seen in ranges]),
        mean=np.mean([seen.mean for seen in ranges], axis=0),
        median=np.mean([seen.median for seen in ranges], axis=0),
        peaks=np.max([seen.peaks for seen in ranges], axis=0),
        roughness=np.max([seen.roughness for seen in ranges], axis=0),
        stillness=np.max([each for each in still if each is not None], axis=0),
    )
