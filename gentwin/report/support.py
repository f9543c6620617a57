"""The loads and steps that a model has seen."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gentwin.arrays import Floats
from gentwin.records import Record
from gentwin.surrogate.model import Surrogate


@dataclass(frozen=True, eq=False)
class SeenEvents:
    """The load on each side of every event: (events, commands), in the commands' units."""

    before: Floats
    after: Floats

    @property
    def loads(self) -> Floats:
        return np.vstack([self.before, self.after])

    @property
    def changes(self) -> Floats:
        return self.after - self.before


def seen_events(model: Surrogate, records: Iterable[Record]) -> SeenEvents:
    """A record no longer than the window taught the model nothing, and is passed over."""
    found = [model.events.detect(r.commands) for r in records if len(r) > model.window]
    none = np.zeros((0, len(model.layout.commands)))
    return SeenEvents(
        np.vstack([none, *(events.before for events in found)]),
        np.vstack([none, *(events.after for events in found)]),
    )
