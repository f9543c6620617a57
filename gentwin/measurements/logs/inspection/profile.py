"""One pass over a table of any length: counts, gaps, and each channel's range and outline."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats, joined
from gentwin.measurements.logs.formats.table import Batch, Table
from gentwin.measurements.logs.meaning.timed_table import TimedTable

MAX_LISTED_GAPS = 1000
_GAP_PERIODS = 1.75
_MAX_OUTLINE_POINTS = 4000


@dataclass(frozen=True)
class Gap:
    at_s: float  # the last row before it
    length_s: float  # from that row to the next


@dataclass(frozen=True)
class ColumnProfile:
    """In the file's own unit. The values are NaN for a column that has none."""

    position: int
    min: float
    max: float
    rms: float
    missing: int
    changes: int


@dataclass(frozen=True, eq=False)
class Outline:
    """The lowest and highest value of each column in runs of rows, few enough to draw."""

    time_s: Floats  # (points,) or row counts, where there is no time
    low: Floats  # (points, columns)
    high: Floats

    def thinned(self, stride: int) -> "Outline":
        starts = np.arange(0, len(self.time_s), stride)
        low, high = np.fmin.reduceat(self.low, starts), np.fmax.reduceat(self.high, starts)
        return Outline(self.time_s[starts], low, high)


@dataclass(frozen=True, eq=False)
class Profile:
    samples: int
    duration_s: float | None
    gaps: tuple[Gap, ...]
    gap_count: int
    backward_steps: int
    columns: tuple[ColumnProfile, ...]
    outline: Outline


def profile_table(table: Table, timed: TimedTable | None) -> Profile:
    time_position = timed.time_position if timed else None
    positions = [
        at
        for at, column in enumerate(table.columns)
        if column.kind in ("number", "status") and at != time_position
    ]
    nothing = np.empty((0, len(positions)))
    outline, stride = Outline(np.empty(0), nothing, nothing), 1
    squares, present, changes = np.zeros((3, len(positions)))
    last_row, recent_s = nothing, np.empty(0)
    samples = gap_count = backward_steps = 0
    gaps: list[Gap] = []
    for time_s, batch in (
        timed.batches(positions, every_row=True) if timed else _counted(table, positions)
    ):
        values = np.array([batch.numbers[at] for at in positions], dtype=float)
        values = values.reshape(len(positions), len(time_s)).T
        values[~np.isfinite(values)] = np.nan
        samples += len(time_s)
        with np.errstate(over="ignore"):
            squares += np.nansum(values**2, axis=0)
            changes += (np.abs(np.diff(values, axis=0, prepend=last_row)) > 0).sum(axis=0)
        present += (~np.isnan(values)).sum(axis=0)
        last_row = values[-1:]
        outline = joined([outline, Outline(time_s, values, values).thinned(stride)])
        while len(outline.time_s) > _MAX_OUTLINE_POINTS:
            outline, stride = outline.thinned(2), 2 * stride
        recent_s = np.concatenate([recent_s[-1:], time_s])
        backward_steps += int((np.diff(recent_s) < 0).sum())
        if timed and timed.rate_hz:
            found = _gaps(recent_s, 1 / timed.rate_hz)
            gap_count += len(found)
            gaps += [Gap(*row) for row in found[: MAX_LISTED_GAPS - len(gaps)].tolist()]
    lowest = np.fmin.reduce(outline.low, initial=np.nan)
    highest = np.fmax.reduce(outline.high, initial=np.nan)
    columns = tuple(
        ColumnProfile(
            at,
            float(lowest[index]),
            float(highest[index]),
            math.sqrt(squares[index] / present[index]) if present[index] else math.nan,
            samples - int(present[index]),
            int(changes[index]),
        )
        for index, at in enumerate(positions)
    )
    duration_s = float(recent_s[-1] - outline.time_s[0]) if timed and samples else None
    return Profile(samples, duration_s, tuple(gaps), gap_count, backward_steps, columns, outline)


def _counted(table: Table, positions: list[int]) -> Iterator[tuple[Floats, Batch]]:
    count = 0
    stamps = [at for at, column in enumerate(table.columns) if column.kind == "stamp"]
    for batch in table.batches(positions, stamps[:1]) if positions or stamps else ():
        yield count + np.arange(len(batch.rows), dtype=float), batch
        count += len(batch.rows)


def _gaps(time_s: Floats, period_s: float) -> Floats:
    """Rows of start and length. A long step among equally long ones is a slower rate."""
    steps_s = np.diff(time_s)
    usual_s = np.full(len(steps_s), period_s)
    if len(steps_s) > 2:
        padded_s = np.pad(steps_s, 2, mode="reflect")
        shorter_s = np.fmin(padded_s[:-1], padded_s[1:])  # of each pair of neighbours
        usual_s = np.maximum(usual_s, np.maximum(shorter_s[:-3], shorter_s[3:]))
    long = steps_s > _GAP_PERIODS * usual_s
    return np.column_stack([time_s[:-1][long], steps_s[long]]).round(9)
