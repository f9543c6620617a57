"""Make rows of values that each come on a topic of their own."""

import math
import statistics
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from gentwin.live.freshness import STALE_S
from gentwin.live.sources.whole_seconds import Row

_QUIET_S = 0.3
_BURST_S = 0.005
_MISSED, _LONGEST_HOLD_S = 3, 15.0


class _Arrival(NamedTuple):
    name: str
    value: float
    at_s: float


@dataclass
class _Latest:
    value: float = math.nan
    arrivals_s: deque[float] = field(default_factory=lambda: deque(maxlen=9))

    def at(self, now_s: float, hold_s: float | None) -> float:
        if hold_s is None:
            usual_s = statistics.median([b - a for a, b in pairwise(self.arrivals_s)] or [0])
            hold_s = min(max(_MISSED * usual_s, STALE_S), _LONGEST_HOLD_S)
        is_fresh = self.arrivals_s and now_s - self.arrivals_s[-1] <= hold_s
        return self.value if is_fresh else math.nan


class TopicValues:
    """A round of values is one row. It ends at a pause, or when one of its topics comes again."""

    def __init__(
        self, names: Iterable[str], hold_s: float | None, pass_over: Callable[[str], None]
    ) -> None:
        self.latest = {name: _Latest() for name in names}
        self._hold_s, self._pass_over = hold_s, pass_over
        self._round: list[_Arrival] = []
        self._rows: list[tuple[Row, float]] = []

    def push(self, name: str, value: float) -> None:
        now_s, names = time.time(), [each.name for each in self._round]
        if name in names:
            # Listening may have begun in mid-round, which a longer pause inside it shows.
            pauses_s = [b.at_s - a.at_s for a, b in pairwise(self._round)]
            pauses_s.append(2 * (now_s - self._round[-1].at_s) + _BURST_S)
            self._close(1 + max(range(names.index(name), len(names)), key=pauses_s.__getitem__))
        elif self._round and now_s - self._round[-1].at_s > _QUIET_S:
            self._close(len(names))
        self.latest.setdefault(name, _Latest())
        self._round.append(_Arrival(name, value, now_s))

    def due(self) -> list[tuple[Row, float]]:
        """Each with the time at which its last value came."""
        if self._round:
            end_s = self._round[-1].at_s
            in_burst = self._rows and end_s - self._rows[-1][1] < _BURST_S
            if in_burst or time.time() - end_s > _QUIET_S:
                self._close(len(self._round))
        rows, self._rows = self._rows, []
        return rows

    def _close(self, count: int) -> None:
        closed, self._round = self._round[:count], self._round[count:]
        for name, value, at_s in closed:
            self.latest[name].value = value
            self.latest[name].arrivals_s.append(at_s)
        end_s = closed[-1].at_s
        if self._rows and end_s - self._rows[-1][1] < _BURST_S:
            self._rows.pop()
            self._pass_over("saved up with no time stamp")
        row = {name: each.at(end_s, self._hold_s) for name, each in self.latest.items()}
        self._rows.append((row, end_s))
