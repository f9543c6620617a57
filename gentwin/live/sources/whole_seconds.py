"""Give times of their own to rows that share a stamp of whole seconds."""

import math
import statistics
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

Row = dict[str, float]

_FINE_FOR_S = 10.0  # after a stamp with a fraction, a whole one is chance
_OPEN_S = 3.0
_QUIET_S = 1.5
_FEWEST_ALIKE = 3  # Two like rows in each second are more likely sent twice than measured twice.


@dataclass
class _Second:
    stamp_s: float
    columns: set[str]
    opened_at: float  # on the monotonic clock
    count: int = 0
    seen: set[str] = field(default_factory=set)


class WholeSeconds:
    """Rows are spaced as evenly as those of the seconds before, and never leave their own second.

    When they came says nothing, since senders save them up. Until the pace is known, they wait.
    """

    def __init__(self, pass_over: Callable[[str], None]) -> None:
        self._pass_over = pass_over
        self._second: _Second | None = None
        self._counts: deque[int] = deque(maxlen=3)
        self._waiting: list[tuple[Row, _Second, int]] = []
        self._is_learnt = False
        self._fine_at = self._heard_at = -math.inf

    def push(self, row: Row) -> list[Row]:
        """The rows that now have their time."""
        stamp_s, second, now = row["time_s"], self._second, time.monotonic()
        if stamp_s % 1:
            self._fine_at = now
        if now - self._fine_at < _FINE_FOR_S:
            return [*self.release(), row]
        self._heard_at, ready = now, []
        if second is None or stamp_s > second.stamp_s or self._starts_over(stamp_s, second):
            if second:
                self._counts.append(second.count)
                if self._waiting and self._waiting[0][1] is not second:
                    ready = self.release()
            self._second = second = _Second(stamp_s, set(row), now)
        elif stamp_s < second.stamp_s or second.columns != set(row):
            self._pass_over("repeated or out of order")
            return []
        place, second.count = second.count, second.count + 1
        usual = statistics.median_high(self._counts or [1])
        if place >= usual and now - second.opened_at > _OPEN_S:  # Its clock has stopped.
            self._pass_over("repeated or out of order")
            return self.release()
        if self._waiting or (place and not self._is_learnt):
            self._waiting.append((row, second, place))
            return []
        return [*ready, *self._placed(row, second, place, usual)]

    def due(self) -> list[Row]:
        return self.release() if time.monotonic() - self._heard_at > _QUIET_S else []

    def release(self) -> list[Row]:
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return []
        first, last = waiting[0][1], waiting[-1][1]
        usual = 1 if last is first else last.count
        self._is_learnt = last is not first
        self._counts = deque([usual], maxlen=3)
        rows = []
        for row, second, place in waiting:
            # The first second may have been joined part of the way through.
            missed = max(usual - second.count, 0) if second is first else 0
            rows += self._placed(row, second, place + missed, usual, second.count)
        return rows

    def _starts_over(self, stamp_s: float, second: _Second) -> bool:
        return stamp_s < second.stamp_s and time.monotonic() - second.opened_at > _OPEN_S

    def _placed(
        self, row: Row, second: _Second, place: int, usual: int, known: int = 0
    ) -> list[Row]:
        """A coarse meter repeats itself, so a like row counts if the pace expects a row."""
        text = repr(sorted(row.items()))
        if text in second.seen and not (place < usual and usual >= _FEWEST_ALIKE):
            self._pass_over("repeated or out of order")
            return []
        second.seen.add(text)
        return [row | {"time_s": second.stamp_s + place / max(usual, known, place + 1)}]
