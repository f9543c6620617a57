"""The server's one stream of measurements, sent to it, read from a source, or replayed."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from gentwin.advice.advisor import Advisor
from gentwin.advice.forecasting.history import History
from gentwin.common.errors import GentwinError, InputError, WarmingUpError
from gentwin.common.progress import progress
from gentwin.live.freshness import STALE_S, Freshness
from gentwin.live.sources.source import Source
from gentwin.live.stream import Stream
from gentwin.measurements.logs import Log, open_log

_SHOWN_SAMPLES = 4000
_SHOWN_POINTS = 500
_REPLAY_TICK_S = 0.1
_NOTHING_YET = "No measurements have come. Give a starting load instead."


class Feed:
    def __init__(self) -> None:
        self.replay: Log | None = None
        self.source: Source | None = None
        self.online: tuple[str, ...] | None = None  # of a plant, as the sender last said
        self._lock = threading.Lock()
        self._stream: Stream | None = None

    def measured(self, advisor: Advisor) -> Advisor:
        """Of a plant, the line-up that the measurements are of: all, unless the sender says."""
        with suppress(InputError):  # a set may since have left plant.yaml
            return advisor.on_line(self.online)
        return advisor

    def push(self, advisor: Advisor, samples: pd.DataFrame) -> None:
        """After a silence, time may start over: the source may have restarted."""
        with self._lock:
            stream = self._under(advisor)
            may_restart = stream and (self.source or stream.status.state == "stale")
            if stream is None:
                stream = Stream(advisor, Freshness(STALE_S))
            elif may_restart and stream.goes_back(samples):
                stream = stream.restarted(Freshness(STALE_S))
            stream.push(samples)
            self._stream = stream

    def now(self, advisor: Advisor) -> History:
        with self._lock:
            if (stream := self._under(advisor)) is None:
                raise WarmingUpError(_NOTHING_YET)
            return stream.now()

    def describe(self, advisor: Advisor, with_samples: bool = True) -> dict[str, Any]:
        with self._lock:
            stream = self._under(advisor)
            status = stream.status if stream else None
            said = [status.message if status else _NOTHING_YET]
            said += filter(None, [self.source.trouble, self.source.tally] if self.source else [])
            recent = stream.history[-_SHOWN_SAMPLES:] if stream and with_samples else None
            found: dict[str, Any] = {
                "version": advisor.version,
                "state": status.state if status else "none",
                "message": " ".join(dict.fromkeys(said)),
                "basis": status and status.basis,
                "source": self.source and self.source.name,
                "passed_over": self.source.passed_over if self.source else {},
                "age_s": stream and stream.freshness.age_s,
                "newest_s": stream and stream.freshness.newest_s,
                "coverage": status and status.coverage,
                "warning": status and status.warning,
                "replay": self.replay and Path(self.replay.table.source.name).name,
                "simulated": self.replay.simulated
                if self.replay
                else bool(stream and stream.simulated),
            }
        if with_samples:
            found["samples"] = _thinned(recent, advisor)
        return found

    def play(self, path: Path, current: Callable[[], Advisor], stop: threading.Event) -> None:
        """Push a log at its own pace, over and over, until `stop`. `current` gives the champion."""
        self.replay = log = open_log(path, current().params)
        threading.Thread(target=self._play, args=(log, current, stop), daemon=True).start()

    def _play(self, log: Log, current: Callable[[], Advisor], stop: threading.Event) -> None:
        rows = max(round(_REPLAY_TICK_S * log.rate_hz), 1)
        try:
            while not stop.is_set():
                stream = Stream(current(), Freshness(STALE_S, trusts_stamps=False))
                due = time.monotonic()
                for chunk in log.chunks():
                    for first in range(0, len(chunk.time_s), rows):
                        piece = chunk.only(slice(first, first + rows))
                        due += len(piece.time_s) / log.rate_hz
                        if stop.wait(due - time.monotonic()):
                            return
                        advisor = current()
                        with self._lock:
                            self._stream = stream = stream.under(advisor)
                            stream.take(log, piece)
        except (GentwinError, OSError) as error:
            progress.info("The replay has stopped: %s", error)

    def refuse_a_second_origin(self) -> None:
        if self.source:
            raise InputError(
                f"The server reads {self.source.name}. Clear `source` in params.yaml to send data."
            )
        if self.replay:
            raise InputError(
                "The server is replaying a log. Start it without --replay to send data."
            )

    def _under(self, advisor: Advisor) -> Stream | None:
        self._stream = self._stream.under(advisor) if self._stream else None
        return self._stream


def _thinned(recent: pd.DataFrame | None, advisor: Advisor) -> dict[str, list[float]]:
    if recent is None or recent.empty:
        layout = advisor.layout
        return {name: [] for name in ("time_s", *layout.output_names, *layout.command_names)}
    stride = -(-len(recent) // _SHOWN_POINTS)
    shown = recent[(len(recent) - 1) % stride :: stride]
    shown = shown.assign(time_s=shown["time_s"] - shown["time_s"].iloc[-1]).round(4)
    return {str(name): shown[name].tolist() for name in shown}
