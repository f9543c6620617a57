"""Spans laid end to end, oldest first, with their events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gentwin.common.arrays import Indices
from gentwin.learning.modelling.spans import Span


@dataclass(frozen=True, eq=False)
class Timeline:
    """The first `lead_in` samples of a span only start a rollout, so events there do not count."""

    spans: Sequence[Span]
    event_samples: Mapping[str, Indices]  # by log
    lead_in: int

    @property
    def samples(self) -> int:
        return sum(map(len, self.spans))

    @property
    def events(self) -> int:
        return len(self._event_positions())

    def holding(self, spans: Sequence[Span]) -> "Timeline":
        return replace(self, spans=spans)

    def take_newest(
        self, samples: float, fewest_events: int, most_events: int | None = None
    ) -> tuple["Timeline", "Timeline"]:
        """(the rest, the newest `samples`), with the cut moved to respect the event counts."""
        positions = self._event_positions()
        cut = self.samples - round(samples)
        held = int((positions >= cut + self.lead_in).sum())
        wanted = max(min(held, most_events or held), fewest_events)
        if wanted != held:
            cut = int(positions[-wanted]) - self.lead_in if wanted <= len(positions) else 0
        older, newer = [], []
        for span in self.spans:
            older.append(span.within(span.start, span.start + cut))
            newer.append(span.within(span.start + cut, span.stop))
            cut -= len(span)
        return self.holding([s for s in older if len(s)]), self.holding(
            [s for s in newer if len(s)]
        )

    def _event_positions(self) -> Indices:
        positions, offset = [np.zeros(0, np.int64)], 0
        for span in self.spans:
            samples = self.event_samples[span.log_id]
            inside = samples[(samples >= span.start + self.lead_in) & (samples < span.stop)]
            positions.append(inside - span.start + offset)
            offset += len(span)
        return np.concatenate(positions)
