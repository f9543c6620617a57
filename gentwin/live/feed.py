"""The server's one stream of measurements, and how fresh it is."""

import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gentwin.advisor import Advisor
from gentwin.errors import GentwinError, InputError, WarmingUpError
from gentwin.forecasting.frames import numeric_columns
from gentwin.forecasting.history import History
from gentwin.live.stream import Stream
from gentwin.logs import Log, open_log
from gentwin.logs.conditioning import conditioned_chunks
from gentwin.params.logs import STANDARD_PHASES

STALE_S = 2.0
_SHOWN_SAMPLES = 4000
_SHOWN_POINTS = 500
_REPLAY_TICK_S = 0.1
_UNIX_TIME_S = 1e9


class Feed:
    def __init__(self) -> None:
        self.replay: Log | None = None
        self._lock = threading.Lock()
        self._stream: Stream | None = None
        self._fresh_at: float | None = None  # on the monotonic clock
        self._newest_s = -np.inf

    def push(self, advisor: Advisor, samples: pd.DataFrame, *, trust_stamps: bool = True) -> None:
        """After a silence, time may start over: the source may have restarted."""
        time_s = numeric_columns(samples, ["time_s"], "The measurements")[:, 0]
        time_s = time_s[np.isfinite(time_s)]
        with self._lock:
            went_back = (time_s <= self._newest_s).any()
            if self._stream is None or (went_back and self._is_stale(advisor)):
                self._stream, self._newest_s = Stream(advisor), -np.inf
            self._stream = self._stream.under(advisor)
            self._stream.push(samples)
            newest_s = float(time_s.max(initial=-np.inf))
            if newest_s > self._newest_s:
                # Unix stamps also show a backlog that is only now being sent.
                late_s = time.time() - newest_s if trust_stamps and newest_s > _UNIX_TIME_S else 0
                self._newest_s, self._fresh_at = newest_s, time.monotonic() - max(late_s, 0)

    def now(self, advisor: Advisor) -> History:
        with self._lock:
            state, message = self._state(advisor)
            if state != "ready" or self._stream is None:
                raise WarmingUpError(message)
            return self._stream.now()

    def describe(self, advisor: Advisor, with_samples: bool = True) -> dict[str, Any]:
        with self._lock:
            state, message = self._state(advisor)
            status = self._stream.status if self._stream else None
            recent = (
                self._stream.history[-_SHOWN_SAMPLES:] if self._stream and with_samples else None
            )
            found: dict[str, Any] = {
                "version": advisor.version,
                "state": state,
                "message": message,
                "age_s": self._age_s(),
                "coverage": status and status.coverage,
                "warning": status and status.warning,
                "replay": self.replay and Path(self.replay.table.source.name).name,
                "simulated": bool(self.replay and self.replay.simulated),
            }
        if with_samples:
            found["samples"] = _thinned(recent, advisor)
        return found

    def play(self, path: Path, current: Callable[[], Advisor], stop: threading.Event) -> None:
        """Push a log at its own pace, over and over, until `stop`. `current` gives the champion."""
        advisor = current()
        self.replay = log = open_log(path, advisor.params)
        threading.Thread(target=self._play, args=(log, advisor, current, stop), daemon=True).start()

    def _play(
        self, log: Log, advisor: Advisor, current: Callable[[], Advisor], stop: threading.Event
    ) -> None:
        layout = advisor.layout
        measured = STANDARD_PHASES if log.waveforms else layout.output_names
        names, rows = (
            ["time_s", *measured, *layout.command_names],
            max(round(_REPLAY_TICK_S * log.rate_hz), 1),
        )
        try:
            while not stop.is_set():
                with self._lock:
                    self._stream, self._newest_s = Stream(current(), log.rate_hz), -np.inf
                due = time.monotonic()
                for chunk in conditioned_chunks(log, advisor.params.generator.nominal_frequency_hz):
                    values = np.column_stack([chunk.time_s, chunk.measured, chunk.commands])
                    for first in range(0, len(values), rows):
                        piece = values[first : first + rows]
                        due += len(piece) / log.rate_hz
                        if stop.wait(due - time.monotonic()):
                            return
                        self.push(current(), pd.DataFrame(piece, columns=names), trust_stamps=False)
        except (GentwinError, OSError) as error:
            logging.getLogger("gentwin.progress").info("The replay has stopped: %s", error)

    def refuse_while_replaying(self) -> None:
        if self.replay:
            raise InputError(
                "The server is replaying a log. Start it without --replay to send data."
            )

    def _state(self, advisor: Advisor) -> tuple[str, str]:
        if self._stream is None or self._fresh_at is None:
            return "none", "No measurements have come. Give a starting load instead."
        self._stream = self._stream.under(advisor)
        if self._is_stale(advisor):
            return "stale", f"The newest measurement is {self._age_s():.0f} s old, too old to use."
        status = self._stream.status
        return "ready" if status.ready else "warming_up", status.message

    def _age_s(self) -> float | None:
        return None if self._fresh_at is None else time.monotonic() - self._fresh_at

    def _is_stale(self, advisor: Advisor) -> bool:
        return (self._age_s() or 0) > max(STALE_S, 3 / advisor.layout.rate_hz)


def _thinned(recent: pd.DataFrame | None, advisor: Advisor) -> dict[str, list[float]]:
    if recent is None or recent.empty:
        layout = advisor.layout
        return {name: [] for name in ("time_s", *layout.output_names, *layout.command_names)}
    stride = -(-len(recent) // _SHOWN_POINTS)
    shown = recent[(len(recent) - 1) % stride :: stride]
    shown = shown.assign(time_s=shown["time_s"] - shown["time_s"].iloc[-1]).round(4)
    return {str(name): shown[name].tolist() for name in shown}
