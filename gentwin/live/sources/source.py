"""What all sources share: rows that are new and in order, or why there are none."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence

import pandas as pd

from gentwin.common.progress import progress
from gentwin.live.sources.device_clock import RESTART_SILENCE_S, SLACK_S, DeviceClock
from gentwin.live.sources.whole_seconds import Row, WholeSeconds

_MOST_WAITING_ROWS = 20_000
_BATCH_S = 0.1
_REPORT_EVERY_S = 10.0
_COUNT_EVERY_S = 60.0
_OLD = (
    "Its messages are repeated or late, by their time stamps. If its clock was stopped or set "
    "back, start gentwin again."
)


class Source(ABC):
    """Reads in a thread of its own between `start` and `close`, and reconnects by itself."""

    name: str
    if_silent: str  # what to check
    expects_repeats = False  # as when it asks faster than the device measures

    def __init__(self) -> None:
        self.unusable: str | None = None  # why those who take the rows cannot read them
        self._trouble: str | None = None
        self._said: str | None = None
        self._said_at = -math.inf  # on the monotonic clock
        self._rows: deque[Row] = deque(maxlen=_MOST_WAITING_ROWS)
        self._clock = DeviceClock()
        self._last_values: str | None = None
        self._last_arrival_s: float | None = None
        self._lock = threading.RLock()
        self._seconds = WholeSeconds(self.pass_over)
        self._passed_over: Counter[str] = Counter()
        self._said_tally: str | None = None
        self._tallied_at = -math.inf

    @property
    def passed_over(self) -> dict[str, int]:
        """How many messages or rows, by reason."""
        with self._lock:
            return dict(self._passed_over)

    @property
    def tally(self) -> str | None:
        counts = "; ".join(f"{count:,} {reason}" for reason, count in self.passed_over.items())
        return f"Passed over: {counts}." if counts else None

    def pass_over(self, reason: str, count: int = 1) -> None:
        with self._lock:
            self._passed_over += {reason: count}

    @property
    def trouble(self) -> str | None:
        return self._trouble or self.unusable

    @property
    def is_late(self) -> bool:
        """Whether the newest rows are old, though their time does not show it."""
        return self._clock.is_late

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def batches(self, stopping: Callable[[], bool]) -> Iterator[pd.DataFrame | None]:
        """Ten times a second: what has come, in rising time, or None."""
        self.start()
        try:
            while not stopping():
                time.sleep(_BATCH_S)
                with self._lock:
                    self._offer_waiting()
                self._say_trouble()
                self._say_tally()
                rows = [self._rows.popleft() for _ in range(len(self._rows))]
                first = 0
                for at, row in enumerate(rows):
                    if at and (
                        row["time_s"] <= rows[at - 1]["time_s"] or row.keys() != rows[at - 1].keys()
                    ):
                        yield pd.DataFrame(rows[first:at])
                        first = at
                yield pd.DataFrame(rows[first:]) if rows else None
        finally:
            self.close()

    def report(self, trouble: str | None) -> None:
        self._trouble = trouble
        self._say_trouble()

    def _say_trouble(self) -> None:
        """When it changes, but never in a flood."""
        if not (trouble := self.trouble):
            self._said = None
        elif trouble != self._said and time.monotonic() - self._said_at > _REPORT_EVERY_S:
            self._said, self._said_at = trouble, time.monotonic()
            progress.info("%s: %s", self.name, trouble)

    def _say_tally(self) -> None:
        if time.monotonic() - self._tallied_at > _COUNT_EVERY_S and self.tally != self._said_tally:
            self._said_tally, self._tallied_at = self.tally, time.monotonic()
            progress.info("%s: %s", self.name, self._said_tally)

    def offer(self, readings: Sequence[tuple[Row, float | None]]) -> None:
        """What came in one message or poll, each with its own time stamp or None."""
        stamped = [row | {"time_s": at_s} for row, at_s in readings if at_s is not None]
        with self._lock:
            if stamped:
                self._offer_stamped(stamped)
            elif readings:
                self._offer_unstamped(readings[-1][0], time.time())  # The others' is not known.
            self.pass_over("saved up with no time stamp", len(readings) - max(len(stamped), 1))

    def _offer_waiting(self) -> None:
        self._take_new(self._seconds.due())

    def _offer_stamped(self, rows: list[Row]) -> None:
        possible = [row for row in rows if row["time_s"] <= time.time() + SLACK_S]
        self.pass_over("stamped in the future", len(rows) - len(possible))
        if not possible:
            self.report(
                "Its time stamps lie in the future. Set both clocks right, and send UTC or a zone."
            )
            return
        self._take_new([timed for row in possible for timed in self._seconds.push(row)])
        if self._clock.silent_s > RESTART_SILENCE_S:
            self.report(_OLD)

    def _take_new(self, rows: list[Row]) -> None:
        if new := [row for row in rows if self._clock.takes(row["time_s"])]:
            self._clock.note_delay()
            self.report(_OLD if self.is_late else None)
            self._keep(new)
        self.pass_over("repeated or out of order", len(rows) - len(new))

    def _offer_unstamped(self, values: Row, now_s: float) -> None:
        """Such a row is new only if something in it has changed."""
        text = repr(sorted(values.items()))
        if now_s == self._last_arrival_s:  # Windows' clock ticks every 16 ms.
            self.pass_over("saved up with no time stamp", not self.expects_repeats)
        elif text == self._last_values:
            self.pass_over("unchanged", not self.expects_repeats)
        elif self._clock.silent_s < RESTART_SILENCE_S:
            self.pass_over("with no time stamp, among stamped ones")
        else:
            self._last_values, self._last_arrival_s, self._clock.is_late = text, now_s, False
            self.report(None)
            self._keep([values | {"time_s": now_s}])

    def _keep(self, rows: list[Row]) -> None:
        self.pass_over("too many at once", max(len(self._rows) + len(rows) - _MOST_WAITING_ROWS, 0))
        self._rows.extend(rows)
