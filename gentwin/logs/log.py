"""A log: a table whose columns params.yaml has given a meaning."""

import difflib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gentwin.arrays import Floats, Indices
from gentwin.errors import InputError
from gentwin.logs.clock import Clock, rate_hz
from gentwin.logs.formats import open_table
from gentwin.logs.table import Batch, Source, Table, find_column
from gentwin.logs.units import conversion_factor, unit_in_name
from gentwin.params import Params
from gentwin.params.logs import ChannelParams, ChannelsParams
from gentwin.records import Channel

# Readings of RMS come a few times a cycle at most.
_MAX_READINGS_PER_CYCLE = 4
_RATE_ROWS = 2000


@dataclass(frozen=True)
class LogChannel:
    """Where a channel is in the file. Each phase stands for the voltage channel."""

    header: str
    position: int
    channel: Channel
    settings: ChannelParams
    key: str  # of its settings in params.yaml


@dataclass(frozen=True, eq=False)
class Chunk:
    """Rows in the file's order, scaled to the units of the layout."""

    time_s: Floats  # (rows,)
    measured: Floats  # (rows, 3) phases, or (rows, outputs)
    commands: Floats  # (rows, commands)
    rows: Indices  # (rows,) the line or row of each in the file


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
    notes: tuple[str, ...] = ()  # all that was recognised, converted or assumed, in words
    measured_commands: bool = False  # the commands are measured power, not set points
    single_phase: bool = False  # all three columns of `measured` hold the one logged waveform

    def chunks(self) -> Iterator[Chunk]:
        """The whole log from its start, a few megabytes at a time."""
        positions = [entry.position for entry in (*self.measured, *self.commands)]
        clock = _clock(self.table, self.time_position, self.settings)
        for batch in _batches(self.table, self.time_position, positions):
            yield Chunk(
                clock.seconds(batch),
                _scaled(batch, self.measured),
                _scaled(batch, self.commands),
                batch.rows,
            )


def open_log(path: Path | str, params: Params, name: str | None = None) -> Log:
    """Read the header and the first rows. `name` stands for the path in messages."""
    settings = params.channels
    declared = {**settings.outputs, **settings.commands}
    source = Source(
        Path(path),
        name or str(path),
        settings.time,
        tuple(entry.column or key for key, entry in declared.items()),
        settings.decimal_mark,
        has_params=True,
    )
    table = open_table(source)
    time_position = _require(table, settings.time, "channels.time")
    log_rate_hz, epoch_s, simulated = _read_start(table, time_position, settings)
    waveforms = _holds_waveforms(table, params, log_rate_hz)
    if waveforms:
        voltage = params.generator.standard_channels()["voltage_v"]
        entry = settings.outputs.get("voltage_v", ChannelParams())
        measured = tuple(
            _locate(table, phase, voltage, entry, "channels.outputs.voltage_v")
            for phase in settings.phases
        )
    else:
        measured = _locate_all(table, params.layout.outputs, settings.outputs, "outputs")
    commands = _locate_all(table, params.layout.commands, settings.commands, "commands")
    return Log(
        table,
        settings,
        time_position,
        measured,
        commands,
        waveforms,
        log_rate_hz,
        epoch_s,
        simulated,
    )


def _read_start(
    table: Table, time_position: int, settings: ChannelsParams
) -> tuple[float, float | None, bool]:
    """The rate, the epoch, and whether the log says that it is simulated."""
    flag = find_column(table, "simulated")
    flags = [flag] if flag is not None and table.columns[flag].kind == "number" else []
    clock = _clock(table, time_position, settings)
    time_s, simulated = np.empty(0), False
    for batch in _batches(table, time_position, flags):
        time_s = np.concatenate([time_s, clock.seconds(batch)])[:_RATE_ROWS]
        simulated = simulated or any(bool(batch.numbers[at][0] > 0) for at in flags)
        if len(time_s) == _RATE_ROWS:
            break
    name = table.source.name
    if len(time_s) < 2:
        raise InputError(
            f"{name} has {'only one row' if len(time_s) else 'no rows'} below its header. "
            "Export the whole recording."
        )
    if (log_rate_hz := rate_hz(time_s)) == 0:
        raise InputError(
            f"{name}: {settings.time} never rises in the first {len(time_s)} rows. Sort the rows "
            "by time, or set channels.time in params.yaml to the column that holds it."
        )
    return log_rate_hz, clock.epoch_s, simulated


def _holds_waveforms(table: Table, params: Params, log_rate_hz: float) -> bool:
    settings = params.channels
    if not set(settings.outputs) <= {"voltage_v", "frequency_hz"}:
        return False
    absent_phases = [phase for phase in settings.phases if find_column(table, phase) is None]
    own_headers = [entry.column or key for key, entry in settings.outputs.items()]
    absent_outputs = [header for header in own_headers if find_column(table, header) is None]
    if not absent_phases:
        # A slow meter may give each phase's RMS the name that a recorder gives its waveform.
        slow = log_rate_hz < _MAX_READINGS_PER_CYCLE * params.generator.nominal_frequency_hz
        return bool(absent_outputs) or not slow
    if absent_outputs:
        raise InputError(
            f"{table.source.name} has no column {', '.join(absent_phases)} for waveforms, and no "
            f"column {', '.join(absent_outputs)} to use instead. {_headers(table)} Name the log's "
            "own in params.yaml, as channels.phases or as the `column` of each output."
        )
    return False


def _locate_all(
    table: Table, channels: tuple[Channel, ...], declared: dict[str, ChannelParams], role: str
) -> tuple[LogChannel, ...]:
    return tuple(
        _locate(
            table,
            declared[channel.name].column or channel.name,
            channel,
            declared[channel.name],
            f"channels.{role}.{channel.name}",
        )
        for channel in channels
    )


def _locate(
    table: Table, header: str, channel: Channel, settings: ChannelParams, key: str
) -> LogChannel:
    position = _require(table, header, f"{key}.column")
    column = table.columns[position]
    unit = column.unit or unit_in_name(column.name)
    factor = conversion_factor(unit, channel.unit)
    if factor not in (None, 1) and settings.scale == 1:
        raise InputError(
            f"{table.source.name} gives {column.name} in {unit}, and {channel.name} is in "
            f"{channel.unit}. Set {key}.scale to {factor:g} in params.yaml."
        )
    return LogChannel(column.name, position, channel, settings, key)


def _require(table: Table, header: str, key: str) -> int:
    position = find_column(table, header)
    if position is None:
        names = {column.name.casefold(): column.name for column in table.columns}
        close = difflib.get_close_matches(header.casefold(), names, n=1)
        raise InputError(
            f"{table.source.name} has no column {header}. {_headers(table)} Set {key} in "
            f"params.yaml to the right one{f', perhaps {names[close[0]]!r}' if close else ''}."
        )
    return position


def _headers(table: Table) -> str:
    names = [column.name[:40] for column in table.columns if column.name]
    return f"Its columns are {', '.join(names[:30])}{' and more' * (len(names) > 30)}."


def _clock(table: Table, position: int, settings: ChannelsParams) -> Clock:
    return Clock(table, position, settings.time_unit, settings.date_order)


def _batches(table: Table, time_position: int, positions: list[int]) -> Iterator[Batch]:
    if table.columns[time_position].kind == "stamp":
        return table.batches(positions, [time_position])
    return table.batches([time_position, *positions])


def _scaled(batch: Batch, channels: tuple[LogChannel, ...]) -> Floats:
    values = np.empty((len(batch.rows), len(channels)))
    with np.errstate(over="ignore", invalid="ignore"):
        for column, entry in zip(values.T, channels, strict=True):
            np.multiply(batch.numbers[entry.position], entry.settings.scale, out=column)
    return values
