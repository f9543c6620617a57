"""Which of a device's time stamps are new, and whether they come on time."""

import math
import time

SLACK_S = 5.0
RESTART_SILENCE_S = 3.0

_UNIX_TIME_S = 1e9
_LATE_S = 2.0
_SLOW_SHARE = 0.1  # A program that sleeps between readings counts its seconds slowly.


class DeviceClock:
    """Unix time shows its own age. A device's own seconds show it only by falling behind."""

    def __init__(self) -> None:
        self._first_s = self._last_s = self._noted_s = math.nan  # since the device started
        self._taken_at = -math.inf  # on the monotonic clock
        self._least_lag_s = math.inf
        self.is_late = False

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._taken_at

    def takes(self, stamp_s: float) -> bool:
        if self._has_restarted(stamp_s):
            self._first_s, self._noted_s, self._least_lag_s = stamp_s, stamp_s, math.inf
        elif not 0 < stamp_s - self._last_s <= self._longest_step_s(stamp_s):
            return False
        self._last_s, self._taken_at = stamp_s, time.monotonic()
        return True

    def note_delay(self) -> None:
        """After a whole message, since only its newest row was sent at once."""
        lag_s = self._taken_at - self._last_s
        forgiven_s = 0 if self.is_late else _SLOW_SHARE * (self._last_s - self._noted_s)
        self._least_lag_s, self._noted_s = min(self._least_lag_s + forgiven_s, lag_s), self._last_s
        self.is_late = self._last_s < _UNIX_TIME_S and lag_s - self._least_lag_s > _LATE_S

    def _longest_step_s(self, stamp_s: float) -> float:
        return math.inf if min(stamp_s, self._last_s) > _UNIX_TIME_S else self.silent_s + SLACK_S

    def _has_restarted(self, stamp_s: float) -> bool:
        step_s, silent_s = stamp_s - self._last_s, self.silent_s
        if math.isnan(step_s):
            return True
        if silent_s <= RESTART_SILENCE_S or min(stamp_s, self._last_s) > _UNIX_TIME_S:
            return False
        if 0 <= step_s <= SLACK_S:
            return False
        # A count that began before the silence did is no restart, but old messages.
        is_young = stamp_s <= silent_s + SLACK_S
        was_stray = self._first_s == self._last_s
        return is_young or was_stray or step_s > silent_s + SLACK_S
