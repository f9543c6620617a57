"""Whether a log dates its load as it dates its outputs. No model is asked: a fit can bend to a lag.

A set's voltage and speed answer a step within a few cycles, whatever its governor does next.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout, Record
from gentwin.measurements.events import EventRule

_REACH_S = 5.0  # looked at on each side of a step, unless another is near
_SLOPE_S = 0.2
_CLEAR_DEVIATIONS = 8.0
_LOOSE_ROWS = 1.5  # a row's mean shows a step up to two rows late, and most within this
_FEWEST_STEPS = 8  # for quartiles that one false onset cannot move


@dataclass(frozen=True)
class Timing:
    """A quarter of the log's steps are answered this late or this early, beyond its rows' doubt."""

    log: str
    late_s: float
    early_s: float


def timings(records: Sequence[Record], layout: Layout, rule: EventRule) -> list[Timing]:
    """One for each run whose outputs plainly show its steps, one by one or summed."""
    found = []
    for run in dict.fromkeys(record.run for record in records if layout.is_generator_set):
        own = [record for record in records if record.run == run]
        row = own[0].row_samples(layout.rate_hz)
        span = max(layout.samples_in(_SLOPE_S), round(row))
        reach = layout.samples_in(_REACH_S) + 2 * span
        steps = [step for record in own for step in _steps(record, rule, reach)]
        lags = [lag for step in steps if (lag := step.lag(span, row)) is not None]
        if steps and len(lags) < _FEWEST_STEPS:
            lags = [lag] if (lag := _summed(steps).lag(span, row)) is not None else []
        if lags:
            early_s, late_s = (np.quantile(lags, [0.25, 0.75]) / layout.rate_hz).tolist()
            found.append(Timing(run, max(0.0, late_s), max(0.0, -early_s)))
    return found


@dataclass(frozen=True, eq=False)
class _Step:
    outputs: Floats  # around it, times its signed size
    start: int
    ramp: int

    def lag(self, span: int, row: float) -> float | None:
        """In samples, to the first output that answers."""
        quiet, doubt = (self.start - span) // 3, _LOOSE_ROWS * row
        slopes = abs(self.outputs[span:] - self.outputs[:-span]).T if quiet >= span else ()
        onsets = [at for each in slopes if (at := _onset(each, quiet)) is not None]
        if not onsets:
            return None
        lag = min(onsets) + span - self.start
        return lag - min(max(lag, -doubt), self.ramp + doubt)


def _steps(record: Record, rule: EventRule, reach: int) -> Iterator[_Step]:
    events = rule.detect(record.commands)
    edges = [0, *(events.ends[:-1] + events.starts[1:]) // 2, len(record)]
    for number, (start, end) in enumerate(zip(events.starts, events.ends, strict=True)):
        first, stop = max(edges[number], start - reach), min(edges[number + 1], end + reach)
        outputs = record.outputs[first:stop] * events.changes[number].sum()
        yield _Step(outputs, int(start - first), int(end - start))


def _summed(steps: Sequence[_Step]) -> _Step:
    """Wander and earlier transients cancel in a sum. Steps with the least room are left out."""
    rooms = np.array([min(step.start, len(step.outputs) - step.start) for step in steps])
    room = int(np.quantile(rooms, 0.25))
    kept = [step for step, own in zip(steps, rooms, strict=True) if own >= room]
    outputs = np.sum([s.outputs[s.start - room : s.start + room] for s in kept], axis=0)
    return _Step(outputs, room, max(step.ramp for step in kept))


def _onset(slopes: Floats, quiet: int) -> int | None:
    """Where they first reach half the steepest, if that stands clear of the first `quiet`."""
    if slopes.max() <= _CLEAR_DEVIATIONS * np.sqrt(np.mean(slopes[:quiet] ** 2)):
        return None
    return int(np.argmax(slopes >= slopes.max() / 2))
