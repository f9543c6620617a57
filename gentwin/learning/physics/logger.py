"""What a logger that is slower than the model makes of a signal."""

from statistics import median

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.compiled import compiled
from gentwin.measurements.events import change_samples


def row_starts(outputs: Floats, period: float) -> Indices:
    """For each sample, the one at which its row came. A repeated value hides a row's arrival."""
    samples, arrived = np.arange(len(outputs)), change_samples(outputs)
    edges = np.concatenate([[0], arrived, [len(outputs)]])
    lengths = edges[1:] - edges[:-1]
    if not len(arrived) or median(lengths[:-1].tolist()) < 0.7 * period:
        return np.maximum(samples - round((period - 1) / 2), 0)  # filters have smoothed the rows
    edges[0] = arrived[0]  # earlier rows are counted back from the first that shows
    latest = edges[:-1].repeat(lengths)
    hidden = np.floor((samples - latest) / period + 1e-9)
    return np.maximum(latest + np.ceil(hidden * period - 1e-9).astype(np.int64), 0)


def logged(values: Floats, starts: Indices, window: int) -> Floats:
    """The mean of the `window` samples up to each start. The first value also holds before."""
    rows = np.empty((len(starts), values.shape[1]))
    log_into(rows, values.copy(), starts, window)
    return rows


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
