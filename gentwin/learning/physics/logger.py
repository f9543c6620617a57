"""What a logger that is slower than the model makes of a signal."""

import math
from statistics import median

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.compiled import compiled


def row_starts(outputs: Floats, period: float) -> Indices:
    """For each sample, the one at which its row came. A repeated value hides a row's arrival."""
    starts, gaps = np.zeros((2, len(outputs)), dtype=np.int64)
    gaps = gaps[: _find_rows(np.ascontiguousarray(outputs), period, starts, gaps)]
    if not len(gaps) or median(gaps.tolist()) < 0.7 * period:  # filters have smoothed the rows
        return np.maximum(np.arange(len(outputs)) - round((period - 1) / 2), 0)
    return starts


@compiled
def _find_rows(outputs: Floats, period: float, starts: Indices, gaps: Indices) -> int:
    """Fills in `starts`, and the gap before each row that shows. Gives how many do."""
    count = latest = 0
    for sample in range(1, len(outputs) + 1):
        arrived = sample == len(outputs)
        for column in range(0 if arrived else outputs.shape[1]):
            arrived |= outputs[sample, column] != outputs[sample - 1, column]
        if not arrived:
            continue
        if sample < len(outputs):
            gaps[count], count = sample - latest, count + 1
        anchor = latest or sample  # rows before the first that shows are counted back from it
        for each in range(latest, sample):
            hidden = math.floor((each - anchor) / period + 1e-9)
            starts[each] = max(anchor + math.ceil(hidden * period - 1e-9), 0)
        latest = sample
    return count


def logged(values: Floats, starts: Indices, window: int) -> Floats:
    """The mean of the `window` samples up to each start. The first value also holds before."""
    rows = np.empty((len(starts), values[0].size))
    log_into(rows, values.copy().reshape(len(values), -1), starts, window)
    return rows.reshape(len(starts), *values.shape[1:])


@compiled
def log_into(rows: Floats, values: Floats, starts: Indices, window: int) -> None:
    """`values` are used up: they become the running sums of their departures from the first."""
    first = values[0].copy()
    for column in range(len(first)):
        values[0, column] = 0.0
    for sample in range(1, len(values)):
        sums, earlier = values[sample], values[sample - 1]
        for column in range(len(first)):
            sums[column] = earlier[column] + (sums[column] - first[column])
    for number in range(len(starts)):
        end = min(max(starts[number], 0), len(values) - 1)
        sums, earlier = values[end], values[max(end - window, 0)]
        for column in range(len(first)):
            rows[number, column] = first[column] + (sums[column] - earlier[column]) / window
