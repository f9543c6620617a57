"""What all sources share: rows that are new and in order, or why there are none."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from importlib.util import find_spec

import pandas as pd

from gentwin.errors import InputError
from gentwin.params import Params
from gentwin.store.workspace import Workspace

Row = dict[str, float]

_MOST_WAITING_ROWS = 20_000
_BATCH_S = 0.1
_UNIX_TIME_S = 1e9
_CLOCK_SLACK_S = 5.0
_RESTART_SILENCE_S = 3.0
_REPORT_EVERY_S = 10.0


class Source(ABC):
    """Reads in a thread of its own between `start` and `close`, and reconnects by itself."""

    name: str

    def __init__(self) -> None:
        self.trouble: str | None = None
        self._rows: deque[Row] = deque(maxlen=_MOST_WAITING_ROWS)
        self._last_values: str | None = None
        self._last_stamp_s: float | None = None
        self._stamped_at = self._reported_at = -math.inf  # on the monotonic clock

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
        """Said when it changes, but never in a flood."""
        if (
            trouble
            and trouble != self.trouble
            and time.monotonic() - self._reported_at > _REPORT_EVERY_S
        ):
            logging.getLogger("gentwin.progress").info("%s: %s", self.name, trouble)
            self._reported_at = time.monotonic()
        self.trouble = trouble

    def offer(self, values: Row, stamp_s: float | None = None) -> None:
        """Without a stamp of its own, a row is new only if something in it has changed."""
        if stamp_s is None:
            recently_stamped = time.monotonic() - self._stamped_at < _RESTART_SILENCE_S
            repeated, self._last_values = repr(values) == self._last_values, repr(values)
            if repeated or recently_stamped:
                return
            stamp_s = time.time()
        elif self._is_in_order(stamp_s):
            self._last_stamp_s, self._stamped_at = stamp_s, time.monotonic()
        else:
            return
        self.trouble = None
        self._rows.append(values | {"time_s": stamp_s})

    def _is_in_order(self, stamp_s: float) -> bool:
        last_s, silent_s = self._last_stamp_s, time.monotonic() - self._stamped_at
        if not stamp_s <= time.time() + _CLOCK_SLACK_S:
            self.report("Its time stamps lie in the future. Set both clocks right.")
            return False
        if last_s is None:
            return True
        if min(stamp_s, last_s) > _UNIX_TIME_S:
            return stamp_s > last_s
        # A device that counts its own seconds may have restarted.
        restarted = silent_s > _RESTART_SILENCE_S and stamp_s != last_s
        return restarted or last_s < stamp_s <= last_s + silent_s + _CLOCK_SLACK_S


def open_source(workspace: Workspace, params: Params) -> Source | None:
    if modbus := params.source.modbus:
        require_extra("pymodbus", "modbus")
        from gentwin.sources.modbus import ModbusSource

        return ModbusSource(modbus)
    if mqtt := params.source.mqtt:
        require_extra("paho", "mqtt")
        from gentwin.sources.mqtt import MqttSource

        return MqttSource(mqtt, params.channels.time, workspace)
    return None


def require_extra(package: str, extra: str) -> None:
    if find_spec(package) is None:
        raise InputError(
            f"This needs the {extra} extra. In gentwin's source folder, run "
            f'`pip install ".[{extra}]"`.'
        )
