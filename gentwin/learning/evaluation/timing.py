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
_FEWEST_STEPS = 4


@dataclass(frozen=True)
class Timing:
    """A quarter of the log's steps are answered this late or this early, beyond its rows' doubt."""

    log: str
    late_s: float
    early_s: float


def timings(records: Sequence[Record], layout: Layout, rule: EventRule) -> list[Timing]:
    """One for each run whose outputs plainly show enough of its steps."""
    lags_s: dict[str, list[float]] = {}
    for record in records if layout.is_generator_set else ():
        lags_s.setdefault(record.run, []).extend(_lags_s(record, layout, rule))
    quartiles = {
        run: np.quantile(lags, [0.75, 0.25]) * [1, -1]
        for run, lags in lags_s.items()
        if len(lags) >= _FEWEST_STEPS
    }
    return [Timing(run, *np.maximum(each, 0).tolist()) for run, each in quartiles.items()]


def _lags_s(record: Record, layout: Layout, rule: EventRule) -> Iterator[float]:
    events, row = rule.detect(record.commands), record.row_samples(layout.rate_hz)
    span = max(layout.samples_in(_SLOPE_S), round(row))
    reach, doubt = layout.samples_in(_REACH_S) + 2 * span, _LOOSE_ROWS * row
    halfway = (events.ends[:-1] + events.starts[1:]) // 2
    edges = [0, *halfway, len(record)]
    for start, end, first, stop in zip(events.starts, events.ends, edges, edges[1:], strict=False):
        first = max(first, start - reach)
        near, quiet = record.outputs[first : min(stop, end + reach)], (start - first - span) // 3
        if quiet < span:
            continue
        slopes = abs(near[span:] - near[:-span])
        if onsets := [at for each in slopes.T if (at := _onset(each, quiet)) is not None]:
            onset = first + span + min(onsets)
            yield (onset - min(max(onset, start - doubt), end + doubt)) / layout.rate_hz


def _onset(slopes: Floats, quiet: int) -> int | None:
    """Where they first reach half the steepest, if that stands clear of the first `quiet`."""
    if slopes.max() <= _CLEAR_DEVIATIONS * np.sqrt(np.mean(slopes[:quiet] ** 2)):
        return None
    return int(np.argmax(slopes >= slopes.max() / 2))
