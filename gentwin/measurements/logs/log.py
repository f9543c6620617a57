"""A log: a table whose columns have been given a meaning."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath

from gentwin.common.arrays import Flags, Floats, Indices, rows_of
from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.table import Batch
from gentwin.measurements.logs.meaning.commands import map_commands
from gentwin.measurements.logs.meaning.outputs import map_outputs
from gentwin.measurements.logs.meaning.scaling import LogChannel, positions_in, stacked
from gentwin.measurements.logs.meaning.skew import Deskewer
from gentwin.measurements.logs.meaning.timed_table import TimedTable, open_with_settings
from gentwin.measurements.signals.instants import Instants
from gentwin.params import Params
from gentwin.params.logs import LIVE_PREFIX, ChannelsParams

__all__ = ["Chunk", "Log", "LogChannel", "open_log"]

_RECORDED = re.compile(rf"{LIVE_PREFIX}\d{{8}}T\d{{6}}Z_\w{{4}}\.csv")


@dataclass(frozen=True, eq=False)
class Chunk:
    """Rows in the file's order, scaled to the units of the layout."""

    time_s: Floats  # (rows,)
    measured: Floats  # (rows, 3) phases, or (rows, outputs)
    commands: Floats  # (rows, commands)
    rows: Indices  # (rows,) the line or row of each in the file
    phase_rms_v: Floats | None = None  # (rows, phases), if asked for and logged
    bridged: Flags | None = None  # (rows, measured + commands), once bad rows are dropped

    def only(self, kept: Flags | slice) -> "Chunk":
        return rows_of(self, kept)


class Log:
    """The one place where columns get their meaning, for files and live measurements alike."""

    def __init__(self, timed: TimedTable, params: Params) -> None:
        self.timed, self.table, self.settings = timed, timed.table, timed.settings
        self.time_position, self.rate_hz = timed.time_position, timed.rate_hz
        self.epoch_s = timed.epoch_s  # Unix time at which time_s is 0, if the stamps are absolute
        self.outputs = map_outputs(timed, params)
        self._commands = map_commands(timed, params, self.outputs)
        self.measured, self.commands = self.outputs.channels, self._commands.channels
        self.waveforms = bool(self.outputs.waveforms)
        # If so, all three measured columns hold the one logged waveform.
        self.single_phase = len(self.outputs.waveforms) == 1
        # The commands are measured power, not set points.
        self.measured_commands = self.settings.measured_commands or bool(self._commands.currents)
        self.simulated = timed.says_simulated()
        self.instants = Instants()
        self._nominal_hz = params.generator.nominal_frequency_hz

    @property
    def notes(self) -> tuple[str, ...]:
        """All that was recognised, converted or assumed. Reading every row may add to it."""
        name = self.table.columns[self.time_position].name
        settled = self.time_position == self.table.time_position
        expected = settled or name.casefold() == self.timed.settings.time.casefold()
        time_notes = [] if expected else [f"Read the time from {name or 'the first column'}."]
        return (
            *self.table.notes,
            *time_notes,
            *self.timed.notes,
            *self.outputs.notes,
            *self._commands.notes,
            *self.instants.notes,
        )

    @property
    def has_command_file(self) -> bool:
        return self._commands.separate is not None

    @property
    def phases(self) -> int:
        """How many phases' own voltages it holds, as waveforms or as RMS values."""
        if self.waveforms:
            return 1 if self.single_phase else 3
        return len(self.outputs.phase_rms)

    @property
    def positions(self) -> list[int]:
        """The columns that are read, the time apart."""
        return [*positions_in(self.outputs.sums), *self._commands.positions]

    def reader(self, *, phases: bool = False) -> Callable[[Floats, Batch], Chunk]:
        """Gives the chunk for the times and cells of each batch in turn."""
        read_commands = self._commands.reader()
        phase_sums = self.outputs.phase_rms if phases else ()

        deskew = Deskewer(
            [*self.outputs.waveforms, *self._commands.currents], self.rate_hz, self._nominal_hz
        )

        def read(time_s: Floats, batch: Batch) -> Chunk:
            batch = deskew(batch)
            measured = stacked(self.outputs.sums, batch)
            commands = self.instants.commands(time_s, read_commands(time_s, measured, batch))
            rms_v = stacked(phase_sums, batch) if phase_sums else None
            return Chunk(time_s, measured, commands, batch.rows, rms_v)

        return read

    def chunks(self, *, phases: bool = False) -> Iterator[Chunk]:
        """The whole log from its start, a few megabytes at a time."""
        read, separate = self.reader(phases=phases), self._commands.separate
        overlaps = False
        for time_s, batch in self.timed.batches(self.positions):
            chunk = read(time_s, batch)
            if separate is None:
                yield chunk
            elif (kept := separate.covers(time_s)).any():
                overlaps = True
                yield chunk.only(kept)
        if separate and not overlaps:
            raise separate.no_overlap()


def open_log(path: Path | str, params: Params, name: str | None = None) -> Log:
    """Read the header and the first rows. `name` stands for the path in messages and patterns."""
    return Log(open_timed(path, params, name), params)


def open_timed(path: Path | str, params: Params, name: str | None = None) -> TimedTable:
    name = name or str(path)
    settings = params.channels.for_log(name)
    if _RECORDED.fullmatch(PurePath(name).name):
        columns = open_with_settings(Path(path), name, ChannelsParams()).columns
        settings = settings.for_live_columns([column.name for column in columns])
    timed = TimedTable(open_with_settings(Path(path), name, settings), settings)
    rows = len(timed.head_s)
    if rows < 2:
        raise InputError(
            f"{timed.name} has {'only one row' if rows else 'no rows'} below its header. "
            "Export the whole recording."
        )
    if timed.rate_hz == 0:
        raise InputError(
            f"{timed.name}: {timed.table.columns[timed.time_position].name} never rises in the "
            f"first {rows} rows. Sort the rows by time, or set channels.time in params.yaml to the "
            "column that holds it."
        )
    return timed
