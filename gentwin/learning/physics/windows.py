"""The stretches of data that the equations are fitted to. Their number is bounded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.records import Record
from gentwin.learning.modelling.folds import Spans, rows_within
from gentwin.learning.physics.logger import row_starts
from gentwin.learning.physics.signal_path import SignalPath
from gentwin.measurements.events import EventRule

MOST_STEPS = 40
_FITTED_S = (6.0, 60.0)  # at least and at most; between them, until the outputs have settled
_SETTLED_SHARE, _SETTLED_SCATTERS = 0.04, 3.0
_BEFORE_S = 1.5
_RUN_IN_S = 10.0
# Rows are this far apart just after a step, and spread out as the transient slows.
_FIRST_ROW_S, _ROW_GROWTH = 0.015, 0.04
# Errors are taken to be independent this far apart.
_INDEPENDENT_S = 0.3


@dataclass(frozen=True, eq=False)
class Window:
    """One step, with as much run-in as earlier steps need to die away."""

    record: Record
    step: int  # its first sample in `record`
    loads: Floats  # per unit
    rows: Indices  # the samples that are compared
    weights: Floats  # (rows, 1): the root of how many independent errors each row is worth
    row_starts: Indices  # the sample at which the logger took each
    period: float

    def is_within(self, spans: Spans, rate_hz: float) -> bool:
        """A step that a slow log dates loosely goes with the bulk of its transient."""
        middle = (self.step + len(self.record)) // 2
        return any(a <= middle < b for a, b in rows_within(self.record, spans, rate_hz))


def choose_steps(records: Sequence[Record], rule: EventRule) -> list[tuple[int, int]]:
    """Record and event numbers: the largest step, then always the one least like those so far."""
    found = [rule.detect(record.commands) for record in records]
    steps = [(r, e) for r, events in enumerate(found) for e in range(len(events))]
    if len(steps) <= MOST_STEPS:
        return steps
    points = np.vstack([np.hstack([events.before, events.after]) for events in found])
    chosen = [int(np.concatenate([events.magnitudes for events in found]).argmax())]
    distances = np.full(len(steps), np.inf)
    while len(chosen) < MOST_STEPS:
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
        distances[chosen] = -1
        chosen.append(int(distances.argmax()))
    return [steps[index] for index in sorted(chosen)]


def windows_around(
    records: Sequence[Record], steps: Sequence[tuple[int, int]], rule: EventRule, path: SignalPath
) -> Iterator[Window]:
    layout = path.layout
    found = {number: rule.detect(records[number].commands) for number, _ in dict(steps).items()}
    for number, event in steps:
        record, events = records[number], found[number]
        start, period = int(events.starts[event]), record.row_samples(layout.rate_hz)
        end, (least, most) = events.ends[event], map(layout.samples_in, _FITTED_S)
        hold = record.outputs[end : min(events.stops(len(record))[event], end + most)]
        stop = end + min(max(_unsettled_samples(hold, layout.rate_hz), least), len(hold))
        first = max(start - layout.samples_in(_BEFORE_S), 0)
        recent = events.starts[:event][events.ends[:event] > start - layout.samples_in(_RUN_IN_S)]
        # Samples in an earlier step's transient belong to that step, which may be held out.
        compared_from = start if len(recent) else first
        first = max(min([first, *(recent - 1)]), 0)
        part = record.part(first, stop, layout.rate_hz)
        rows = start + _ages(start - compared_from, stop - start, layout.rate_hz) - first
        spacing_s = np.gradient(np.append(rows, rows[-1] + 1))[:-1] / layout.rate_hz
        independent_s = max(_INDEPENDENT_S, period / layout.rate_hz)
        yield Window(
            record=part,
            step=start - first,
            loads=path.per_unit(part.commands),
            rows=rows,
            weights=np.sqrt(np.minimum(spacing_s / independent_s, 1))[:, None],
            row_starts=row_starts(part.outputs, period)[rows] if period > 1 else rows,
            period=period,
        )


def _unsettled_samples(hold: Floats, rate_hz: float) -> int:
    """Half again the time for which a second's mean is away from where the hold ends."""
    second = max(round(rate_hz), 1)
    if len(hold) < 6 * second:
        return len(hold)
    means = hold[: len(hold) // second * second].reshape(-1, second, hold.shape[1]).mean(axis=1)
    away = abs(means - means[-2:].mean(axis=0))
    scatter = np.median(abs(np.diff(means[len(means) // 2 :], 2, axis=0)), axis=0)
    tolerance = np.maximum(_SETTLED_SHARE * away.max(axis=0), _SETTLED_SCATTERS * scatter)
    last = int(np.flatnonzero((away > tolerance).any(axis=1)).max(initial=0))
    return round(1.5 * second * (last + 1))


def _ages(before: int, after: int, rate_hz: float) -> Indices:
    growth = np.arange(np.log1p(after / rate_hz * _ROW_GROWTH / _FIRST_ROW_S) / _ROW_GROWTH)
    later = _FIRST_ROW_S / _ROW_GROWTH * np.expm1(_ROW_GROWTH * growth) * rate_hz
    return np.unique(np.append(np.linspace(-before, 0, 8), later).astype(np.int64))
