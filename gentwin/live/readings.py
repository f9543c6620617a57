"""A source that is too slow for a history still shows the present load and level."""

import numpy as np

from gentwin.advice.advisor import Advisor
from gentwin.advice.forecasting.history import History
from gentwin.common.arrays import Flags, Floats
from gentwin.common.records import Layout
from gentwin.measurements.frozen import SlowSensors
from gentwin.measurements.logs.log import Chunk

_HISTORY_HZ = 20.0
_HISTORY_SHARE = 0.4  # of the model rate, for a machine that is modelled more slowly
_KEPT_S = 120.0
_STEADY_SHARE = 0.02  # of the rating
_LEVEL_S = 3.0
# An output is calm within so many quiet half-widths, or this share of nominal on a coarse meter.
_CALM_HALF_WIDTHS, _CALM_SHARE = 3.0, 0.005


def is_too_slow(rate_hz: float, advisor: Advisor) -> bool:
    return rate_hz < 0.9 * min(_HISTORY_HZ, _HISTORY_SHARE * advisor.layout.rate_hz)


class Readings:
    """They stand for steady running, so they count only once load and outputs hold still."""

    def __init__(self, rate_hz: float, layout: Layout) -> None:
        self.rate_hz, self._layout = rate_hz, layout
        self._outputs = slice(1, 1 + len(layout.outputs))
        # time, outputs, commands; since the last gap
        self.rows = np.empty((0, self._outputs.stop + len(layout.commands)))
        self._sensors = SlowSensors(rate_hz, layout)

    def take(self, chunk: Chunk) -> None:
        rows = np.vstack(
            [self.rows, np.column_stack([chunk.time_s, chunk.measured, chunk.commands])]
        )
        self._sensors.take(rows[max(len(self.rows) - 1, 0) :])
        gaps = np.flatnonzero(np.diff(rows[:, 0]) > max(3 / self.rate_hz, 2.0))
        missing = np.flatnonzero(~np.isfinite(rows).all(axis=1))
        rows = rows[np.append(gaps, missing).max(initial=-1) + 1 :]
        self.rows = rows[
            rows[:, 0] >= rows[-1:, 0].max(initial=0) - max(_KEPT_S, 100 / self.rate_hz)
        ]

    def wait_s(self, advisor: Advisor) -> float:
        """Until the load has been steady for as long as a transient lasts, and the outputs calm."""
        layout, least_s = self._layout, 2 / self.rate_hz
        needed_s = max(advisor.bands.settle_samples / layout.rate_hz, least_s)
        away = abs(self.rows - self.rows[-1:])
        steady = _STEADY_SHARE * np.array([channel.base for channel in layout.commands])
        calm = np.maximum(
            _CALM_HALF_WIDTHS * advisor.bands.band.quiet,
            _CALM_SHARE * np.array([channel.base for channel in layout.outputs]),
        )
        moved = (away[:, self._outputs.stop :] > steady).any(axis=1)
        swung = (away[:, self._outputs] > calm).any(axis=1)
        return max(
            min(needed_s, _KEPT_S - least_s) - self._since_s(moved),
            max(_LEVEL_S, least_s) - self._since_s(swung),
            0,
        )

    def frozen(self) -> str | None:
        if not len(self.rows):
            return None
        moved = (self.rows[:, 1:] != self.rows[-1:, 1:]).any(axis=1)
        return self._sensors.frozen(self.rows[-1, 0], self._since_s(moved))

    def now(self) -> History:
        recent: Floats = np.median(
            self.rows[self.rows[:, 0] >= self.rows[-1, 0] - _LEVEL_S], axis=0
        )
        outputs, load = np.split(recent[1:], [len(self._layout.outputs)])
        return History(load[None], stated=outputs)

    def _since_s(self, differs: Flags) -> float:
        calm = self.rows[np.flatnonzero(differs).max(initial=-1) + 1 :, 0]
        return float(np.ptp(calm)) if len(calm) else 0.0
