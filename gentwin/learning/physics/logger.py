"""What a logger that is slower than the model makes of a signal."""

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.records import Record


def row_starts(record: Record, period: float) -> Indices:
    """For each sample, the one at which its row came. A repeated value hides a row's arrival."""
    samples = np.arange(len(record))
    arrived = np.flatnonzero(np.diff(record.outputs, axis=0).any(axis=1)) + 1
    if not len(arrived) or np.median(np.diff(arrived, prepend=0)) < 0.7 * period:
        return np.maximum(samples - round((period - 1) / 2), 0)  # filters have smoothed the rows
    latest = arrived[np.maximum(np.searchsorted(arrived, samples, "right") - 1, 0)]
    hidden = np.floor((samples - latest) / period + 1e-9)
    return np.maximum(latest + np.ceil(hidden * period - 1e-9), 0).astype(np.int64)


def logged(values: Floats, starts: Indices, window: int) -> Floats:
    """The mean of the `window` samples up to each start. The first value also holds before."""
    sums = np.zeros((window + 1 + len(values), *values.shape[1:]))
    np.cumsum(values - values[0], axis=0, out=sums[window + 1 :])
    ends = np.maximum(starts, 0) + window + 1
    return np.asarray(values[0] + (sums[ends] - sums[ends - window]) / window)
