"""How old the newest measurement is."""

import math
import time

STALE_S = 2.0
_STALE_SAMPLES = 3
_UNIX_TIME_S = 1e9


class Freshness:
    """With `stale_after_s` None, measurements never age: they are a recording."""

    def __init__(self, stale_after_s: float | None, *, trusts_stamps: bool = True) -> None:
        self._stale_after_s, self._trusts_stamps = stale_after_s, trusts_stamps
        self.newest_s = -math.inf
        self._fresh_at: float | None = None  # on the monotonic clock

    def saw(self, stamp_s: float) -> None:
        """A stamp that is sent again makes nothing fresh."""
        if stamp_s > self.newest_s:
            # Unix stamps also show a backlog that is only now being sent.
            dated = self._trusts_stamps and stamp_s > _UNIX_TIME_S
            late_s = max(time.time() - stamp_s, 0) if dated else 0
            self.newest_s, self._fresh_at = stamp_s, time.monotonic() - late_s

    @property
    def age_s(self) -> float | None:
        return None if self._fresh_at is None else time.monotonic() - self._fresh_at

    def is_stale(self, rate_hz: float) -> bool:
        if self._stale_after_s is None:
            return False
        return (self.age_s or 0) > max(self._stale_after_s, _STALE_SAMPLES / rate_hz)
