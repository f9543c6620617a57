"""Many restarts in one record, by a model that runs on the commands alone, from few forecasts."""

from bisect import bisect_right

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.learning.modelling.interface import Model
from gentwin.measurements.events import change_samples

_KEPT = 6


class Rollouts:
    """The load is taken as steady before a history, so all that begin in one hold run alike."""

    def __init__(self, model: Model, commands: Floats) -> None:
        self._model, self._commands = model, commands
        self._hold_ends = [*change_samples(commands).tolist(), len(commands)]
        self._latest: dict[int, tuple[int, Floats]] = {}  # by hold: its first sample, and outputs

    def after(self, first: int, origin: int, samples: int) -> Floats:
        """The forecast from `origin`, given the commands from `first`. It must not be changed."""
        hold, stop = (
            bisect_right(self._hold_ends, first),
            min(origin + samples, len(self._commands)),
        )
        start, outputs = self._latest.pop(hold, (origin, np.empty(0)))
        if origin < start or stop > start + len(outputs):
            # Far enough for the last origin whose history begins in this hold.
            furthest = self._hold_ends[hold] + self._model.memory_samples + samples
            furthest = min(furthest, stop + self._model.memory_samples)
            start = origin
            outputs = self._model.forecast(self._commands[first:furthest], origin - first)
        self._latest[hold] = start, outputs
        if len(self._latest) > _KEPT:
            del self._latest[next(iter(self._latest))]
        return outputs[origin - start : stop - start]
