"""A log: a table whose columns have been given a meaning."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath

from gentwin.common.arrays import Flags, Floats, Indices
from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.table import Batch, Table
from gentwin.measurements.logs.meaning.commands import Commands, map_commands
from gentwin.measurements.logs.meaning.outputs import Outputs, map_outputs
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
        arrays = {name: array[kept] for name, array in vars(self).items() if array is not None}
        return Chunk(**arrays)


@dataclass(frozen=True, eq=False)
class Log:
    table: Table
    settings: ChannelsParams
    time_position: int
    measured: tuple[LogChannel, ...]
    commands: tuple[LogChannel, ...]
    waveforms: bool
    rate_hz: float
    epoch_s: float | None  # Unix time at which time_s is 0, where the stamps are absolute
    simulated: bool
    measured_commands: bool  # the commands are measured power, not set points
    single_phase: bool  # all three columns of `measured` hold the one logged waveform
    timed: TimedTable
    outputs: Outputs
    _commands: Commands
    _nominal_hz: float
    instants: Instants = Instants()  # noqa: RUF009 (it is frozen)

    @property
    def notes(self) -> tuple[str, ...]:
        """All that was recognised, converted or assumed. Reading every row may add to it."""
        time_notes = _time_notes(self.timed)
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
    return map_log(open_timed(path, params, name), params)


def open_timed(path: Path | str, params: Params, name: str | None = None) -> TimedTable:
    name = name or str(path)
    settings = params.channels.for_log(name)
    if _RECORDED.fullmatch(PurePath(name).name):
        columns = open_with_settings(Path(path), name, ChannelsParams()).columns
        settings = settings.for_live_columns([column.name for column in columns])
    timed = TimedTable(open_with_settings(Path(path), name, settings), settings)
    _require_a_rate(timed)
    return timed


def map_log(timed: TimedTable, params: Params) -> Log:
    """The one place where columns get their meaning, for files and live measurements alike."""
    settings = timed.settings
    outputs = map_outputs(timed, params)
    commands = map_commands(timed, params, outputs)
    return Log(
        timed.table,
        settings,
        timed.time_position,
        outputs.channels,
        commands.channels,
        waveforms=bool(outputs.waveforms),
        rate_hz=timed.rate_hz,
        epoch_s=timed.epoch_s,
        simulated=timed.says_simulated(),
        measured_commands=settings.measured_commands or bool(commands.currents),
        single_phase=len(outputs.waveforms) == 1,
        timed=timed,
        outputs=outputs,
        _commands=commands,
        _nominal_hz=params.generator.nominal_frequency_hz,
    )


def _require_a_rate(timed: TimedTable) -> None:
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


def _time_notes(timed: TimedTable) -> list[str]:
    name = timed.table.columns[timed.time_position].name
    settled = timed.time_position == timed.table.time_position
    if settled or name.casefold() == timed.settings.time.casefold():
        return []
    return [f"Read the time from {name or 'the first column'}."]
