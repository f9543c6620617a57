"""Measured power as rows: a slow log's own, or means over a few cycles of a fast one."""

from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats, Indices

_BIN_S = 0.05
_FEWEST_REPEATS = 30


@dataclass(frozen=True, eq=False)
class Rows:
    stamps: Indices  # the sample at which each row's interval ends
    period_s: float
    binned: bool
    hold_samples: float  # for how long each of the log's own rows was held

    def of(self, samples: Floats) -> Floats:
        """(samples, columns) to (rows, columns)."""
        if not self.binned:
            return samples[self.stamps]
        starts = np.append(0, self.stamps[:-1] + 1)
        return np.asarray(np.add.reduceat(samples, starts) / (self.stamps + 1 - starts)[:, None])


def find_rows(measured: Floats, rate_hz: float, log_rate_hz: float | None) -> Rows:
    count = len(measured)
    changed = np.flatnonzero((measured[1:] != measured[:-1]).any(axis=1)) + 1
    hold = max(rate_hz / (log_rate_hz or rate_hz), 1.0)
    if len(gaps := np.diff(changed)) >= _FEWEST_REPEATS:
        # A meter may update less often than it is logged.
        shortest, usual = np.quantile(gaps, [0.02, 0.6])
        if shortest > 1.5 * hold and usual < 1.3 * shortest:
            hold = float(np.median(gaps))
    width = round(_BIN_S * rate_hz)
    if width > 1 and hold < 0.8 * width:
        # Counted from the end, so that a live stream's newest bin is whole.
        stamps = np.arange(count - 1, min(width, count) - 2, -width)[::-1]
        return Rows(stamps, width / rate_hz, True, hold)
    # Rows that repeat the one before show no change, and are filled in.
    known = np.concatenate([[0], changed, [count]])
    rows = np.append(0, np.maximum(np.round(np.diff(known) / hold), 1).cumsum())
    stamps = np.interp(np.arange(rows[-1]), rows, known).round().astype(np.int64)
    return Rows(stamps, hold / rate_hz, False, hold)
