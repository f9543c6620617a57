"""Rows whose times do not simply rise: newest first, coarse, repeated, or starting over."""

from collections.abc import Callable, Iterator
from tempfile import TemporaryFile

import numpy as np

from gentwin.common.arrays import Flags, Floats, Indices
from gentwin.measurements.logs.formats.table import Batch

Rows = Iterator[tuple[Floats, Batch]]
Note = Callable[[str], None]

_RESTART_PAUSE_S = 600.0  # longer than any gap that is bridged
_CLOCK_CHANGE_S = 1800.0
_FEWEST_ROWS = 10
_LONGEST_GROUP = 100_000


def _taken(batch: Batch, rows: Flags | Indices | slice) -> Batch:
    return Batch({at: values[rows] for at, values in batch.numbers.items()}, {}, batch.rows[rows])


def _joined(first: Batch, second: Batch) -> Batch:
    numbers = {at: np.concatenate([v, second.numbers[at]]) for at, v in first.numbers.items()}
    return Batch(numbers, {}, np.concatenate([first.rows, second.rows]))


def is_newest_first(steps: Floats | Indices) -> bool:
    return bool((steps < 0).sum() > 9 * (steps > 0).sum() + 1)


def reversed_rows(rows: Rows, origin_s: float) -> Rows:
    """Through a temporary file, so that memory stays flat."""
    with TemporaryFile() as spool:
        starts, positions = [], []
        for time_s, batch in rows:
            starts.append(spool.tell())
            positions = list(batch.numbers)
            np.save(spool, np.array([time_s, batch.rows, *batch.numbers.values()]))
        for start in reversed(starts):
            spool.seek(start)
            time_s, numbers, *columns = np.load(spool)[:, ::-1]
            values = dict(zip(positions, columns, strict=True))
            yield (time_s - origin_s).round(9), Batch(values, {}, numbers.astype(np.int64))


def coarse_stamps(head_s: Floats) -> tuple[int, float] | None:
    """The rows to a stamp and the stamps' step, where a whole second or so covers several rows."""
    rising_s = np.split(head_s, np.flatnonzero(np.diff(head_s) < 0)[:1] + 1)[0]
    stamps_s, counts = np.unique(rising_s, return_counts=True)
    if len(stamps_s) < 3 or np.mean(counts[1:-1] > 1) < 0.9:
        return None
    step_s = float(np.median(np.diff(stamps_s)))
    decades = np.log10(step_s / 60 if step_s > 30 else step_s)
    rounded = abs(decades - round(decades)) < 1e-3
    return (round(float(np.median(counts[1:-1]))), step_s) if rounded else None


def _whole_groups(rows: Rows) -> Rows:
    """Batches that do not part rows of one time."""
    held: tuple[Floats, Batch] | None = None
    for time_s, batch in rows:
        if held and len(held[0]) < _LONGEST_GROUP:
            time_s, batch = np.concatenate([held[0], time_s]), _joined(held[1], batch)
        elif held:
            yield held
        others = np.flatnonzero(time_s != time_s[-1])
        cut = others[-1] + 1 if len(others) else 0
        held = time_s[cut:], _taken(batch, slice(cut, None))
        if cut:
            yield time_s[:cut], _taken(batch, slice(cut))
    if held:
        yield held


def spread_rows(rows: Rows, usual: int, step_s: float) -> Rows:
    """The rows of each stamp share its interval evenly. The first stamp's rows end it."""
    for number, (time_s, batch) in enumerate(_whole_groups(rows)):
        starts = np.flatnonzero(np.diff(time_s, prepend=np.nan) != 0)
        counts = np.diff(starts, append=len(time_s))
        places = np.arange(len(time_s)) - np.repeat(starts, counts)
        if number == 0:
            places[: counts[0]] += max(usual - counts[0], 0)
        yield time_s + step_s * places / np.repeat(np.maximum(counts, usual), counts), batch


def without_repeats(rows: Rows, note: Note) -> Rows:
    """A simulator writes a switching instant twice, and the later row is what holds from then."""
    for time_s, batch in _whole_groups(rows):
        kept = np.append(time_s[1:] != time_s[:-1], True)
        if kept.all():
            yield time_s, batch
        else:
            note("Some times are written more than once; the last row of each is kept.")
            yield time_s[kept], _taken(batch, kept)


def past_restarts(rows: Rows, rate_hz: float, note: Note) -> Rows:
    """A clock that goes back to its start, or by half an hour, begins a new recording.

    Any other step back stays, for validation to find.
    """
    first_s, last_s, offset_s, since = None, -np.inf, 0.0, 0
    for time_s, batch in rows:
        first_s = time_s[0] if first_s is None else first_s
        steps_s, moved_s = np.diff(time_s, prepend=last_s), time_s + offset_s
        for at in np.flatnonzero(steps_s < -_FEWEST_ROWS / rate_hz).tolist():
            far = time_s[at] <= first_s + 2 / rate_hz or steps_s[at] <= -_CLOCK_CHANGE_S
            goes_on = (abs(steps_s[at + 1 : at + 2]) < 3 / rate_hz).all()
            if far and goes_on and since + at >= _FEWEST_ROWS:
                jump_s = np.ceil(_RESTART_PAUSE_S - steps_s[at])
                moved_s[at:] += jump_s
                offset_s, since = offset_s + jump_s, -at
                note("The clock starts over, so the log is split there into separate records.")
        last_s, since = time_s[-1], since + len(time_s)
        yield moved_s, batch
