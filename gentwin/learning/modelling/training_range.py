"""What the training data held. Outside it the model has no claim to be right."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout, Record
from gentwin.measurements.events import EventRule, fit_event_rule
from gentwin.measurements.frozen import stillness
from gentwin.params.model import EventsParams


@dataclass(frozen=True, eq=False)
class TrainingRange:
    rule: EventRule
    before: Floats  # (events, commands): the load on each side of every event
    after: Floats
    spacings: Floats  # samples from the end of one event to the start of the next
    mean: Floats  # (outputs,)
    median: Floats
    peaks: Floats  # (outputs,): the farthest that each strayed from its mean
    roughness: Floats  # (outputs,): the most that any window had
    stillness: Floats | None = None  # (outputs,): the most samples that each went unchanged

    @property
    def loads(self) -> Floats:
        return np.vstack([self.before, self.after])

    @property
    def changes(self) -> Floats:
        return self.after - self.before


def roughness(outputs: Floats) -> Floats:
    """RMS second difference along the samples: small for filtered signals, large for raw ones."""
    bends = np.diff(outputs, n=2, axis=-2)
    return np.asarray(np.sqrt((bends * bends).sum(axis=-2) / max(bends.shape[-2], 1)))


def event_rule_of(records: Sequence[Record], layout: Layout, params: EventsParams) -> EventRule:
    bases = [channel.base for channel in layout.commands]
    return fit_event_rule([record.commands for record in records], bases, **params.model_dump())


def training_range_of(
    records: Sequence[Record], layout: Layout, params: EventsParams, window: int
) -> TrainingRange:
    """Every record must be at least `window` long."""
    rule = event_rule_of(records, layout, params)
    outputs = np.concatenate([record.outputs for record in records])
    mean = outputs.mean(axis=0)
    events = [rule.detect(record.commands) for record in records]
    windows = (
        record.outputs[: len(record) // window * window].reshape(-1, window, len(mean))
        for record in records
    )
    return TrainingRange(
        rule=rule,
        before=np.vstack([found.before for found in events]),
        after=np.vstack([found.after for found in events]),
        spacings=np.concatenate([e.starts[1:] - e.ends[:-1] for e in events]).astype(np.float64),
        mean=mean,
        median=np.median(outputs, axis=0, overwrite_input=True),
        peaks=np.max([abs(record.outputs - mean).max(axis=0) for record in records], axis=0),
        roughness=np.max([roughness(stack).max(axis=0) for stack in windows], axis=0),
        stillness=np.max([stillness(record.outputs, layout) for record in records], axis=0),
    )
