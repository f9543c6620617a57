"""When a sensor is frozen: it stands still for longer than the evidence allows.

A history is held against how still the training logs stood, and slow readings against the steps
that they should have felt. A log has no model yet, so `validation.stuck` takes the evidence from
the rest of the log.
"""

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout

LARGE_STEP_SHARE = 0.2  # of the rating: no live sensor stands still through such a step
_STILL_SHARE = 1e-8  # of nominal, from one sample to the next: far under any sensor's noise
_FROZEN_S = 2.0
_FROZEN_UNLEARNT_S = 10.0  # for a version that did not record how still its logs stood
_FROZEN_RATIO = 3.0  # a coarse meter stands still by right, and then its logs did too
_ANSWER_S = 3.0  # even a slow meter has shown a large step by then
_SOURCE_FROZEN_S, _SOURCE_FROZEN_ROWS = 30.0, 10


def stillness(outputs: Floats, layout: Layout) -> Floats:
    """The most samples in a row over which each output did not move."""
    bases = np.array([channel.base for channel in layout.outputs])
    moved = abs(np.diff(outputs, axis=0)) > _STILL_SHARE * bases
    gaps = (np.diff(np.flatnonzero(each), prepend=-1, append=len(each)) for each in moved.T)
    return np.array([each.max() - 1 for each in gaps], dtype=np.float64)


def frozen_output(
    outputs: Floats, layout: Layout, usual: Floats | None, warm_up: int
) -> str | None:
    """Says which output, if any, has just stood still for far longer than in any log."""
    if usual is None:
        allowed = np.full(len(layout.outputs), _FROZEN_UNLEARNT_S * layout.rate_hz)
    else:
        allowed = np.maximum(_FROZEN_RATIO * (usual + 1), _FROZEN_S * layout.rate_hz)
    for index, channel in enumerate(layout.outputs):
        recent = outputs[-int(allowed[index]) - warm_up :]
        if len(recent) > allowed[index] and stillness(recent, layout)[index] >= allowed[index]:
            return (
                f"The measured {channel.name} has stood still for "
                f"{allowed[index] / layout.rate_hz:.3g} s or more, so its sensor looks frozen. "
                "Check it, or start from a steady load instead."
            )
    return None


class SlowSensors:
    """Follows readings that are too slow to be compared with the training logs."""

    def __init__(self, rate_hz: float, layout: Layout) -> None:
        self._rate_hz, self._layout = rate_hz, layout
        self._unfelt_s = np.full(len(layout.outputs), np.inf)  # when a step left each unmoved

    def take(self, rows: Floats) -> None:
        """Time, outputs and commands, from the last row that it has seen."""
        felt, load_at = LARGE_STEP_SHARE * self._layout.commands[0].base, 1 + len(self._unfelt_s)
        for time_s, change in zip(rows[1:, 0], np.diff(rows, axis=0), strict=True):
            if abs(change[load_at]) >= felt and change[0] <= _ANSWER_S:
                self._unfelt_s = np.minimum(self._unfelt_s, time_s)
            self._unfelt_s[change[1:load_at] != 0] = np.inf

    def frozen(self, now_s: float, all_still_s: float) -> str | None:
        """A coarse meter repeats itself by right, but hardly in every column for so long."""
        for channel, unfelt_s in zip(self._layout.outputs, self._unfelt_s, strict=True):
            if now_s - unfelt_s >= _ANSWER_S:
                return f"{channel.name} stood still through a step, so it looks frozen. Check it."
        if all_still_s < max(_SOURCE_FROZEN_S, _SOURCE_FROZEN_ROWS / self._rate_hz):
            return None
        return "No reading has changed for a long time, so the source looks frozen. Check it."
