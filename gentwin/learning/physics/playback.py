"""Many sets of values through many windows, in one compiled call that frees the interpreter."""

from collections.abc import Sequence

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.compiled import compiled
from gentwin.learning.physics import kernel
from gentwin.learning.physics.logger import log_into
from gentwin.learning.physics.runs import Runs
from gentwin.learning.physics.signal_path import SignalPath, last_steady_sample
from gentwin.learning.physics.windows import Window
from gentwin.measurements.signals.butterworth import filter_columns


class Playback:
    """The windows end to end, each from its last steady sample to the last that is compared."""

    def __init__(self, path: SignalPath, windows: Sequence[Window]) -> None:
        loads, starts = [], []
        for window in windows:
            first = last_steady_sample(window.loads)
            starts.append(np.maximum(window.row_starts - first, 0))
            loads.append(window.loads[first : first + starts[-1].max() + 1])
        self._path = path
        self._bases, self._filters, self._shown = path.for_both_readings()
        self._loads, self._starts = np.vstack(loads), np.concatenate(starts)
        self._load_edges = np.cumsum([0, *map(len, loads)])
        self._row_edges = np.cumsum([0, *map(len, starts)])
        self._averaged = np.array([path.window(w.period) if w.period > 1 else 0 for w in windows])
        self._longest = max(map(len, loads))
        self._logged = np.vstack([w.record.outputs[w.rows] for w in windows])[..., None]
        self._weights = np.vstack([window.weights for window in windows])[..., None]

    def errors(self, values: Floats) -> Floats:
        """Weighted, in the outputs' units: (rows, outputs, runs), a run for each row of values."""
        path, runs = self._path, Runs.unsettled(values, self._path.step_s)
        rows = np.empty((len(self._starts), 2 * runs.count))
        _play(
            (runs.blocks, runs.count, path.step_s, path.steps),
            (self._loads, self._load_edges),
            self._bases.repeat(runs.count),
            self._filters.repeated(runs.count).state,
            (self._starts, self._row_edges, self._averaged),
            np.empty((self._longest, 2, runs.count)),
            rows,
        )
        errors = rows.reshape(len(rows), 2, runs.count).take(self._shown, axis=1)
        errors -= self._logged
        errors *= self._weights
        return errors


@compiled
def _play(
    runs: tuple[Floats, int, float, int],
    demands: tuple[Floats, Indices],
    bases: Floats,
    filters: tuple[Floats, Floats, Floats],
    logger: tuple[Indices, Indices, Indices],
    scratch: Floats,
    rows: Floats,
) -> None:
    """A window that is `averaged` over no samples was logged at the model's own rate."""
    (blocks, count, step_s, steps), (loads, load_edges) = runs, demands
    (gains, dampings, integrators), (starts, row_edges, averaged) = filters, logger
    for window in range(len(averaged)):
        own = loads[load_edges[window] : load_edges[window + 1]]
        kernel.settle(blocks, own)
        kernel.advance(blocks, count, own, step_s, steps, scratch)
        readings = scratch[: len(own)].reshape(len(own), 2 * count)
        for sample in range(len(readings)):
            reading = readings[sample]
            for column in range(len(bases)):
                reading[column] *= bases[column]
        if gains.any():
            for section in range(len(dampings)):
                for column in range(2 * count):
                    integrators[section, 0, column] = 0.0
                    integrators[section, 1, column] = readings[0, column]
            filter_columns(gains, dampings, integrators, readings)
        first, stop = row_edges[window], row_edges[window + 1]
        if averaged[window]:
            log_into(rows[first:stop], readings, starts[first:stop], averaged[window])
            continue
        for row in range(first, stop):
            for column in range(len(bases)):
                rows[row, column] = readings[starts[row], column]
