"""What all sources share: rows that are new and in order, or why there are none."""

import math
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence

import pandas as pd

from gentwin.common.progress import progress
from gentwin.live.sources.device_clock import RESTART_SILENCE_S, SLACK_S, DeviceClock

Row = dict[str, float]

_MOST_WAITING_ROWS = 20_000
_BATCH_S = 0.1
_REPORT_EVERY_S = 10.0
_OLD = (
    "Its messages are repeated or late, by their time stamps. If its clock was stopped or set "
    "back, start gentwin again."
)


class Source(ABC):
    """Reads in a thread of its own between `start` and `close`, and reconnects by itself."""

    name: str
    if_silent: str  # what to check

    def __init__(self) -> None:
        self.unusable: str | None = None  # why those who take the rows cannot read them
        self._trouble: str | None = None
        self._said: str | None = None
        self._said_at = -math.inf  # on the monotonic clock
        self._rows: deque[Row] = deque(maxlen=_MOST_WAITING_ROWS)
        self._clock = DeviceClock()
        self._last_values: str | None = None
        self._last_arrival_s: float | None = None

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
                self._say_trouble()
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

    def offer(self, readings: Sequence[tuple[Row, float | None]]) -> None:
        """What came in one message or poll, each with its own time stamp or None."""
        if stamped := [row | {"time_s": at_s} for row, at_s in readings if at_s is not None]:
            self._offer_stamped(stamped)
        elif readings:
            self._offer_unstamped(readings[-1][0])  # The others' time is not known.

    def _offer_stamped(self, rows: list[Row]) -> None:
        possible = [row for row in rows if row["time_s"] <= time.time() + SLACK_S]
        if new := [row for row in possible if self._clock.takes(row["time_s"])]:
            self._clock.note_delay()
            self.report(_OLD if self.is_late else None)
            self._rows.extend(new)
        elif not possible:
            self.report(
                "Its time stamps lie in the future. Set both clocks right, and send UTC or a zone."
            )
        elif self._clock.silent_s > RESTART_SILENCE_S:
            self.report(_OLD)

    def _offer_unstamped(self, values: Row) -> None:
        """Such a row is new only if something in it has changed."""
        if (now_s := time.time()) == self._last_arrival_s:  # Windows' clock ticks every 16 ms.
            return
        text = repr(sorted(values.items()))
        repeated, self._last_values = text == self._last_values, text
        if not repeated and self._clock.silent_s >= RESTART_SILENCE_S:
            self._last_arrival_s, self._clock.is_late = now_s, False
            self.report(None)
            self._rows.append(values | {"time_s": now_s})
