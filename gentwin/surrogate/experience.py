"""What the training data held. Outside it the model has no claim to be right."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.arrays import Floats
from gentwin.records import Record
from gentwin.surrogate.events import EventRule


@dataclass(frozen=True, eq=False)
class Experience:
    before: Floats  # (events, commands): the load on each side of every event
    after: Floats
    spacings: Floats  # samples from the end of one event to the start of the next
    peaks: Floats  # (outputs,): the farthest that each strayed from its mean
    roughness: Floats  # (outputs,): the most that any window had


def roughness(outputs: Floats) -> Floats:
    """RMS second difference along the samples: small for filtered signals, large for raw ones."""
    bends = np.diff(outputs, n=2, axis=-2)
    return np.asarray(np.sqrt((bends * bends).sum(axis=-2) / max(bends.shape[-2], 1)))


def gather_experience(
    records: Sequence[Record], rule: EventRule, mean: Floats, window: int
) -> Experience:
    events = [rule.detect(record.commands) for record in records]
    windows = (
        record.outputs[: len(record) // window * window].reshape(-1, window, len(mean))
        for record in records
    )
    return Experience(
        before=np.vstack([found.before for found in events]),
        after=np.vstack([found.after for found in events]),
        spacings=np.concatenate([e.starts[1:] - e.ends[:-1] for e in events]).astype(np.float64),
        peaks=np.max([abs(record.outputs - mean).max(axis=0) for record in records], axis=0),
        roughness=np.max([roughness(stack).max(axis=0) for stack in windows], axis=0),
    )
