"""Commands that are logged only when they change, or in a file of their own."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path, PurePath

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.table import cell_error
from gentwin.measurements.logs.meaning.scaling import Sum, positions_in, stacked
from gentwin.measurements.logs.meaning.timed_table import TimedTable, open_with_settings
from gentwin.params.logs import STANDARD_TIME

MAX_CHANGES = 10_000_000
_SAME_INSTANT_S = 5e-7
_MIN_SAMPLED_ROWS = 100


def is_sparse(head: Floats) -> bool:
    """Mostly empty, with values that stand alone: not a dropout in a column that is full."""
    filled = ~np.isnan(head)
    return bool(filled.mean() <= 0.5 and (filled[1:] & filled[:-1]).sum() <= filled.sum() / 2)


def held(values: Floats, before: float) -> Floats:
    """Each empty cell takes the newest value above it."""
    values = np.concatenate([[before], values])
    newest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return values[newest[1:]]


def open_commands(path: Path, log: TimedTable) -> TimedTable:
    """What params.yaml says of the log's time column is not said of another in this file."""
    own = log.settings.model_copy(
        update={"time": STANDARD_TIME, "time_unit": None, "only_rows": None}
    )
    table = open_with_settings(path, str(PurePath(log.name).parent / path.name), own, is_log=False)
    header = log.settings.time
    if any(column.name == header for column in table.columns):
        if header.casefold() == log.table.columns[log.time_position].name.casefold():
            return TimedTable(table, log.settings, is_log=False)
        own = own.model_copy(update={"time": header})
    commands, unit = TimedTable(table, own, is_log=False), log.settings.time_unit
    if unit and commands.assumes_seconds and _changes_only_after(commands, log):
        commands = TimedTable(table, own.model_copy(update={"time_unit": unit}), is_log=False)
        commands.notes.append(f"The times in {path.name} are read in {unit}, like the log's.")
    return commands


def _changes_only_after(commands: TimedTable, log: TimedTable) -> bool:
    end_s = max(time_s.max() for time_s, _ in log.batches([]))
    return not log.has_relative_time or bool((commands.head_s[1:] > end_s).all())


class CommandList:
    """A separate file's commands, on the clock of the log that they belong to."""

    def __init__(self, commands: TimedTable, sums: Sequence[Sum], log: TimedTable) -> None:
        self._log, self._name = log, commands.name
        offset_s = _offset_s(commands, log)
        time_s, self._values, last_s = _read_changes(commands, sums)
        self._time_s, self._last_s = time_s + offset_s, last_s + offset_s
        self.start_s = float(self._time_s[0])
        # A list of changes holds for ever. A recording says nothing of the time after it stopped.
        self.stop_s = self._last_s + 3.5 / commands.rate_hz if _is_sampled(commands) else np.inf
        if self._last_s < log.head_s[0] - _SAME_INSTANT_S:
            raise self.no_overlap()

    def covers(self, time_s: Floats) -> np.typing.NDArray[np.bool_]:
        return (time_s + _SAME_INSTANT_S >= self.start_s) & (time_s <= self.stop_s)

    def at(self, time_s: Floats) -> Floats:
        return self._values[np.searchsorted(self._time_s, time_s + _SAME_INSTANT_S, "right") - 1]

    def no_overlap(self) -> InputError:
        return InputError(
            f"{self._name} and {self._log.name} do not overlap: the commands run from "
            f"{self._when(self.start_s)} to {self._when(self._last_s)}, and the log starts at "
            f"{self._when(self._log.head_s[0])}. Check that they are from the same run, and use "
            "the same clock and time zone."
        )

    def _when(self, time_s: float) -> str:
        if self._log.epoch_s is None or not 0 < self._log.epoch_s + time_s < 1e10:
            return f"{time_s:,.3f} s"
        return f"{datetime.fromtimestamp(self._log.epoch_s + time_s, UTC):%Y-%m-%d %H:%M:%S} UTC"


def _offset_s(commands: TimedTable, log: TimedTable) -> float:
    if commands.epoch_s is not None and log.epoch_s is not None:
        return round(commands.epoch_s - log.epoch_s, 6)
    if commands.has_relative_time and log.has_relative_time:
        return 0.0
    dated, undated = (log, commands) if commands.has_relative_time else (commands, log)
    raise InputError(
        f"{dated.name} has dates and {undated.name} has none, so the commands cannot be aligned "
        "with the log. Give both absolute time stamps, or both seconds on the same clock."
    )


def _is_sampled(commands: TimedTable) -> bool:
    if len(commands.head_s) < _MIN_SAMPLED_ROWS or commands.rate_hz < 0.9:
        return False
    return bool(np.mean(np.abs(np.diff(commands.head_s) * commands.rate_hz - 1) < 0.5) > 0.9)


def _read_changes(commands: TimedTable, sums: Sequence[Sum]) -> tuple[Floats, Floats, float]:
    """The times and values of the rows that change something, and the last row's time."""
    times_s, changes, count = [], [], 0
    before, last_s = np.full(len(sums), np.nan), -np.inf
    for time_s, batch in commands.batches(positions_in(sums)):
        if (backward := np.diff(time_s, prepend=last_s) < 0).any():
            problem = "the time is earlier than in the row above. Sort the rows by time."
            row = batch.rows[np.argmax(backward)]
            raise cell_error(commands.table, row, commands.time_position, problem)
        values = np.column_stack(list(map(held, stacked(sums, batch).T, before)))
        changed = (values != np.vstack([before, values[:-1]])).any(axis=1)
        changed &= ~np.isnan(values).any(axis=1)
        times_s.append(time_s[changed])
        changes.append(values[changed])
        before, last_s, count = values[-1], float(time_s[-1]), count + int(changed.sum())
        if count > MAX_CHANGES:
            raise InputError(
                f"{commands.name} has over {MAX_CHANGES:,} changes. Put such commands in the log "
                "itself, or export them at a lower rate."
            )
    if not count:
        raise InputError(f"{commands.name} never gives every command a value. Fill its first row.")
    return np.concatenate(times_s), np.concatenate(changes), last_s
