"""A source that is too slow for a history still shows the present load and level."""

import numpy as np

from gentwin.advisor import Advisor
from gentwin.arrays import Flags, Floats
from gentwin.forecasting.history import History
from gentwin.logs.log import Chunk

_HISTORY_HZ = 20.0
_HISTORY_SHARE = 0.4  # of the model rate, for a machine that is modelled more slowly
_KEPT_S = 120.0
_STEADY_SHARE = 0.02  # of the rating
_LEVEL_S = 3.0
_FROZEN_S = 30.0


def is_too_slow(rate_hz: float, advisor: Advisor) -> bool:
    return rate_hz < 0.9 * min(_HISTORY_HZ, _HISTORY_SHARE * advisor.layout.rate_hz)


class Readings:
    """They stand for steady running, so they count only once the load has held still."""

    def __init__(self, rate_hz: float, columns: int) -> None:
        self.rate_hz = rate_hz
        self.rows = np.empty((0, columns))  # time, outputs, commands; since the last gap

    def take(self, chunk: Chunk) -> None:
        rows = np.vstack(
            [self.rows, np.column_stack([chunk.time_s, chunk.measured, chunk.commands])]
        )
        gaps = np.flatnonzero(np.diff(rows[:, 0]) > max(3 / self.rate_hz, 2.0))
        missing = np.flatnonzero(~np.isfinite(rows).all(axis=1))
        rows = rows[np.append(gaps, missing).max(initial=-1) + 1 :]
        self.rows = rows[
            rows[:, 0] >= rows[-1:, 0].max(initial=0) - max(_KEPT_S, 100 / self.rate_hz)
        ]

    def wait_s(self, advisor: Advisor) -> float:
        """Until the load has been steady for as long as a transient lasts."""
        layout = advisor.layout
        needed_s = max(advisor.bands.settle_samples / layout.rate_hz, 2 / self.rate_hz)
        loads = self.rows[:, 1 + len(layout.outputs) :]
        moved = (
            abs(loads - loads[-1:]) > _STEADY_SHARE * np.array([c.base for c in layout.commands])
        ).any(axis=1)
        return max(min(needed_s, _KEPT_S - 2 / self.rate_hz) - self._since_s(moved), 0)

    def frozen(self) -> str | None:
        """A coarse meter repeats itself by right, but hardly in every column for so long."""
        if self._since_s((self.rows[:, 1:] != self.rows[-1:, 1:]).any(axis=1)) < max(
            _FROZEN_S, 10 / self.rate_hz
        ):
            return None
        return "No reading has changed for a long time, so the source looks frozen. Check it."

    def now(self, advisor: Advisor) -> History:
        recent: Floats = np.median(
            self.rows[self.rows[:, 0] >= self.rows[-1, 0] - _LEVEL_S], axis=0
        )
        outputs, load = np.split(recent[1:], [len(advisor.layout.outputs)])
        return History(load[None], stated=outputs)

    def _since_s(self, differs: Flags) -> float:
        calm = self.rows[np.flatnonzero(differs).max(initial=-1) + 1 :, 0]
        return float(np.ptp(calm)) if len(calm) else 0.0
