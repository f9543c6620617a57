"""When each COMTRADE sample was taken: by the declared rates, plus the gaps that they hide."""

from collections.abc import Callable

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.comtrade_config import Config

_WRAP = 2.0**32


class SampleTimes:
    """Reads batches in order. Stamps are raw counts, NaN where they are empty."""

    def __init__(self, config: Config, name: str, note: Callable[[str], None]) -> None:
        self._config, self._name, self._note = config, name, note
        self._ends = np.array([end for _, end in config.rates], dtype=np.int64)
        self._steps_s = np.array([1 / rate_hz for rate_hz, _ in config.rates])
        self._last_stamp = self._last_number = np.nan
        self._added = 0.0  # seconds of gaps so far or, without a rate, counts of wraps
        self._slack_s: float | None = None
        self._gaps = 0

    def seconds(self, index: Indices, numbers: Floats, stamps: Floats) -> Floats:
        counts = np.diff(stamps, prepend=self._last_stamp)
        skips = np.diff(numbers, prepend=self._last_number)
        self._last_stamp, self._last_number = stamps[-1], numbers[-1]
        if not self._config.rates:
            return self._from_stamps(index, stamps, counts)
        time_s, step_s = self._declared(index)
        # At a change of rate, recorders differ on which side the step between belongs to.
        longest_s = np.maximum(step_s, self._declared(np.maximum(index - 1, 0))[1])
        if self._slack_s is None:
            self._slack_s = self._find_slack_s(counts[1:], step_s[1:])
        if np.isfinite(self._slack_s):
            stamped_s = counts * self._config.stamp_unit_s
            is_gap = stamped_s > longest_s + np.maximum(longest_s / 2, self._slack_s)
            gaps_s = np.where(is_gap, stamped_s - step_s, 0)
            if (counts < 0).any():
                self._note("The time stamps wrap or step back; the declared rate is used there.")
        else:
            gaps_s = np.where(skips > 1, (skips - 1) * step_s, 0)
        self._report(gaps_s, index)
        added_s = self._added + np.cumsum(gaps_s)
        self._added = float(added_s[-1])
        return np.asarray(time_s + added_s)

    def _declared(self, index: Indices) -> tuple[Floats, Floats]:
        """Each sample's time, and the step that leads to it."""
        anchors = np.r_[0, self._ends - 1]
        anchors_s = np.r_[0, np.cumsum(np.diff(anchors) * self._steps_s)]
        segment = np.searchsorted(self._ends, index, side="right")
        step_s = self._steps_s[segment]
        return anchors_s[segment] + (index - anchors[segment]) * step_s, step_s

    def _find_slack_s(self, counts: Floats, step_s: Floats) -> float:
        """How far rounding can move a stamp. Infinite where the stamps say nothing."""
        unit_s, rising = self._config.stamp_unit_s, (counts > 0) & (counts < 2**53)
        if not rising.any():
            self._note("The time stamps are empty or constant, so time follows the declared rate.")
            return np.inf
        if np.mean(counts == 0) > 0.01:  # A clock that ticks more slowly than the samples.
            return float(np.median(counts[rising]) * unit_s)
        tick_s = float(np.gcd.reduce(np.rint(counts[rising]).astype(np.int64)) * unit_s)
        usual_s = float(np.median(step_s))
        is_exact = abs(tick_s / usual_s - 1) < 0.005
        ratio = float(np.median(counts[rising] * unit_s / step_s[rising]))
        rounded = tick_s < usual_s and len(np.unique(counts[rising])) > 1
        if abs(ratio - 1) > 0.05 + rounded * tick_s / usual_s:
            self._note(
                f"The time stamps step {ratio:.3g} times as far as the declared rate says; "
                "the rate is used."
            )
            return np.inf
        return 0.0 if is_exact else tick_s

    def _report(self, gaps_s: Floats, index: Indices) -> None:
        for at in np.flatnonzero(gaps_s)[:6]:
            self._gaps += 1
            self._note(
                f"A gap of {gaps_s[at]:.6g} s before sample {index[at] + 1} is kept, which the "
                "declared rate hides."
                if self._gaps <= 5
                else "Further gaps that the declared rate hides are kept too."
            )

    def _from_stamps(self, index: Indices, stamps: Floats, counts: Floats) -> Floats:
        if np.isnan(stamps).any():
            raise InputError(
                f"{self._name} declares no sample rate, and sample "
                f"{index[np.argmax(np.isnan(stamps))] + 1} has no time stamp. Write the rate into "
                "the configuration, or export the recording again."
            )
        wraps = self._added + _WRAP * np.cumsum(counts < -_WRAP / 2)
        if wraps[-1]:
            self._note("The time stamps wrap at 32 bits and are carried on.")
        self._added = float(wraps[-1])
        return np.asarray((stamps + wraps) * self._config.stamp_unit_s)
