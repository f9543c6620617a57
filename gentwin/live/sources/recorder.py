"""Write the stretches around load changes into the inbox, each as a whole file."""

import math
import uuid
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.files import write_text
from gentwin.common.progress import progress
from gentwin.live.impossible import Sifted, without_impossible
from gentwin.live.mapping import Mapper
from gentwin.measurements.logs.log import Log
from gentwin.params import Params
from gentwin.params.logs import LIVE_PREFIX
from gentwin.reports.page import visible
from gentwin.workspace import raw
from gentwin.workspace.folders import Workspace

_GAP_S, _GAP_ROWS = 2.0, 5
_COMPARED_S = 3.0  # a step is a change within this time, so that slow drift records nothing
_FIRST_ROWS = 8


class Recorder:
    def __init__(self, workspace: Workspace, params: Params) -> None:
        self.written: deque[str] = deque(maxlen=1000)
        self.impossible_readings = 0
        self._workspace, self._params, self._rules = workspace, params, params.source.record
        self._least = [self._rules.min_step_percent / 100 * c.base for c in params.layout.commands]
        self._mapper = Mapper(params, None, _FIRST_ROWS)
        self._held: deque[pd.DataFrame] = deque()
        self._loads: deque[tuple[float, Floats]] = deque()
        self._last_s = -math.inf
        self._changed_s: float | None = None  # the newest change in the stretch in hand
        self._full = False

    def push(self, rows: pd.DataFrame) -> str | None:
        """Rows with a rising time_s. Says what is wrong with the newest, if anything.

        Raises if they cannot be read as a log's.
        """
        try:
            chunk, log = self._mapper.read(rows), self._mapper.log
        except InputError:
            if self._mapper.log is None:
                self._held.clear()  # They will never be judged.
            raise
        first_s, last_s = (float(rows["time_s"].iloc[at]) for at in (0, -1))
        gap_s = max(_GAP_S, _GAP_ROWS / log.rate_hz if log else math.inf)
        if not 0 < first_s - self._last_s <= gap_s:
            self.flush()
        self._held.append(rows)
        self._last_s = last_s
        sifted = without_impossible(log, chunk, self._params) if log and chunk else None
        if log and sifted:
            self._blank(log, sifted)
            if self._has_changed(sifted.chunk.commands, last_s):
                self._changed_s = last_s
        if self._changed_s is None:
            while self._held[0]["time_s"].iloc[-1] < last_s - self._rules.before_s:
                self._held.popleft()
        elif last_s - self._changed_s >= self._rules.after_s or self._is_long(last_s):
            self._write()
        return sifted.fault if sifted else None

    def _blank(self, log: Log, sifted: Sifted) -> None:
        """Empty the cells of impossible readings, in the newest rows that are held."""
        self.impossible_readings += int(sifted.impossible.sum())
        for column, flags in zip((*log.measured, *log.commands), sifted.impossible.T, strict=True):
            times_s = sifted.chunk.time_s[flags]
            for at in reversed(range(len(self._held))):
                rows = self._held[at]
                if not len(times_s) or rows["time_s"].iloc[-1] < times_s[0]:
                    break
                bad = rows["time_s"].isin(times_s)
                names = [
                    name for name in rows if f", {str(name).strip()}, " in f", {column.header}, "
                ]
                self._held[at] = rows.assign(**{str(name): rows[name].mask(bad) for name in names})

    def flush(self) -> None:
        """At a gap, a silence or a stop."""
        if self._changed_s is not None:
            self._write()
        self._held.clear()
        self._loads.clear()

    def _has_changed(self, commands: Floats, now_s: float) -> bool:
        commands = commands[np.isfinite(commands).all(axis=1)]
        if not len(commands):
            return False
        self._loads.append((now_s, np.median(commands, axis=0)))
        while len(self._loads) > 2 and self._loads[0][0] < now_s - _COMPARED_S:
            self._loads.popleft()
        if (abs(self._loads[-1][1] - self._loads[0][1]) < self._least).all():
            return False
        self._loads = deque([self._loads[-1]])
        return True

    def _is_long(self, now_s: float) -> bool:
        """A file that is too long waits a little for the last transient to pass."""
        over_s = now_s - self._held[0]["time_s"].iloc[0] - self._rules.longest_s
        calm = now_s - (self._changed_s or 0) >= _COMPARED_S
        return bool(over_s >= (0 if calm else self._rules.after_s))

    def _write(self) -> None:
        rows = pd.concat(self._held).rename(columns=_inert)
        self._changed_s = None  # What is held stays, as the lead-in to the next change.
        text = rows[["time_s", *rows.columns.drop("time_s")]].to_csv(
            index=False, lineterminator="\n"
        )
        was_full, budget_mb = self._full, self._rules.budget_mb
        self._full = recorded_bytes(self._workspace) + len(text) > 1e6 * budget_mb
        if self._full:
            if not was_full:
                progress.info(
                    "Recorded logs have reached %g MB, so no more are written. Raise "
                    "source.record.budget_mb in params.yaml and start again.",
                    budget_mb,
                )
            return
        name = f"{LIVE_PREFIX}{datetime.now(UTC):%Y%m%dT%H%M%SZ}_{uuid.uuid4().hex[:4]}.csv"
        try:
            write_text(self._workspace.inbox / name, text)
        except OSError as error:
            progress.info("%s could not be written: %s. Free some disk.", name, error.strerror)
            return
        self.written.append(name)
        progress.info("Recorded %s: %.0f s", name, np.ptp(rows["time_s"]))


def _inert(name: str) -> str:
    """A spreadsheet would run a name that begins like a formula."""
    return visible(name).lstrip("=+-@ ")


def recorded_bytes(workspace: Workspace) -> int:
    """Wherever they have gone since. DVC's cached copies are not counted."""
    paths = [
        *workspace.inbox.glob(f"{LIVE_PREFIX}*"),
        *workspace.quarantine.glob(f"{LIVE_PREFIX}*"),
    ]
    for store in (workspace.incoming, workspace.raw):
        for folder in raw.log_folders(store):
            with suppress(InputError, OSError):  # A refresh may be moving it.
                if (log := raw.read_raw_log(folder)).name.startswith(LIVE_PREFIX):
                    paths.append(log.path_in(store))
    total = 0
    for path in paths:
        with suppress(OSError):
            total += path.stat().st_size
    return total
