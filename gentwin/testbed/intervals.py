"""Thin a meter's readings to the rows of a slower logger."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from gentwin.common.arrays import Floats


def logged_rows(
    readings: Iterable[tuple[Floats, Floats]], rate_hz: float, seconds: float, *, sampled: bool
) -> Iterator[tuple[Floats, Floats]]:
    """Stamps and values for 0 ≤ stamp < seconds, from times and values that begin before 0.

    A row holds the mean over the interval that ends at its stamp, or with `sampled` the reading
    at its stamp. Between two readings the value is taken to move in a straight line.
    """
    next_row, end_row = 0, math.ceil(seconds * rate_hz - 1e-6)
    last: tuple[Floats, Floats] | None = None
    # The interval that is open: where it starts, and its integral up to the last reading.
    opened_s, area = -1 / rate_hz, np.zeros(1)
    for time_s, values in readings:
        if last:
            time_s, values = np.concatenate([last[0], time_s]), np.vstack([last[1], values])
        else:
            opened_s = max(opened_s, time_s[0])
        last = time_s[-1:], values[-1:]
        if len(time_s) < 2:
            continue
        due = min(math.floor(time_s[-1] * rate_hz + 1e-9) + 1, end_row)
        stamps_s = np.arange(next_row, due) / rate_hz
        next_row += len(stamps_s)

        edges_s = np.concatenate([[max(opened_s, time_s[0])], stamps_s, time_s[-1:]])
        at_edges, integrals = _follow(time_s, values, np.minimum(edges_s, time_s[-1]))
        areas = np.diff(integrals, axis=0)
        areas[0] += area
        area = areas[-1]
        if len(stamps_s):
            lengths_s = np.diff(stamps_s, prepend=opened_s)
            opened_s = stamps_s[-1]
            yield stamps_s, at_edges[1:-1] if sampled else areas[:-1] / lengths_s[:, None]


def _follow(time_s: Floats, values: Floats, at_s: Floats) -> tuple[Floats, Floats]:
    """The values at the given times, and their integrals from the first reading to there."""
    gaps_s = np.diff(time_s)[:, None]
    areas = gaps_s * (values[1:] + values[:-1]) / 2
    before = np.clip(np.searchsorted(time_s, at_s, "right") - 1, 0, len(gaps_s) - 1)
    since_s = (at_s - time_s[before])[:, None]
    there = values[before] + (values[before + 1] - values[before]) * since_s / gaps_s[before]
    whole = (np.cumsum(areas, axis=0) - areas)[before]
    return there, whole + since_s * (values[before] + there) / 2
