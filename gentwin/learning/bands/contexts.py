"""A sample's context: the size and direction of the latest event, and the time since it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.records import Layout
from gentwin.measurements.events import Events

STEADY = "steady"


@dataclass(frozen=True)
class ContextGrid:
    """Numbers the contexts by magnitude, then phase, then direction. The last one is steady.

    Steady is before the first event and after the last phase edge.
    """

    layout: Layout
    magnitude_edges: tuple[float, ...]
    phase_edges_s: tuple[float, ...]

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        directions = 2 ** len(self.layout.commands)
        return len(self.magnitude_edges) + 1, len(self.phase_edges_s), directions

    @cached_property
    def steady(self) -> int:
        return int(np.prod(self.shape))

    @cached_property
    def direction_names(self) -> list[str]:
        options = [(f"{c.title} step", f"{c.title} shed") for c in self.layout.commands]
        return [", ".join(parts) for parts in product(*options)]

    @cached_property
    def phase_names(self) -> list[str]:
        starts_s = (0.0, *self.phase_edges_s)
        return [f"{a:g} to {b:g} s" for a, b in zip(starts_s, self.phase_edges_s, strict=False)]

    @cached_property
    def phase_starts(self) -> Indices:
        """The age, in samples, at which each phase begins, and at which steady does."""
        edges = np.array([0.0, *self.phase_edges_s]) * self.layout.rate_hz
        return np.asarray(np.ceil(edges - 1e-6), dtype=np.int64)

    def magnitude_bins(self, magnitudes: Floats) -> Indices:
        return np.searchsorted(self.magnitude_edges, magnitudes)

    def directions(self, changes: Floats) -> Indices:
        """A command that does not change counts as a step."""
        return np.asarray((changes < 0) @ 2 ** np.arange(changes.shape[-1])[::-1])

    def label(self, events: Events, samples: int) -> Indices:
        """The context of every sample."""
        _, phases, directions = self.shape
        contexts = np.full((len(events), phases + 1), self.steady)
        contexts[:, :phases] = (
            self.magnitude_bins(events.magnitudes)[:, None] * phases + np.arange(phases)
        ) * directions + self.directions(events.changes)[:, None]
        following = np.minimum(events.stops(samples), samples)[:, None]
        begins = np.minimum(events.starts[:, None] + self.phase_starts, following)
        lengths = np.diff(begins.ravel(), prepend=0, append=samples)
        return np.repeat(np.append(self.steady, contexts), lengths)
