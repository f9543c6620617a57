"""A table with its time column found, and its first rows read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from gentwin.arrays import Floats
from gentwin.errors import InputError
from gentwin.logs.formats.clock import Clock, rate_hz
from gentwin.logs.formats.opening import open_table
from gentwin.logs.formats.table import Batch, Source, Table, find_column
from gentwin.logs.meaning.names import Meaning, meaning_of
from gentwin.logs.meaning.questions import ask_for_mapping, listed, no_column
from gentwin.params.logs import STANDARD_TIME, ChannelsParams

_HEAD_ROWS = 2000


@dataclass(frozen=True)
class Signal:
    """A column of a table, and what its name says."""

    position: int
    name: str
    meaning: Meaning
    ratio: float


class TimedTable:
    def __init__(self, table: Table, settings: ChannelsParams) -> None:
        self.table, self.settings, self.name = table, settings, table.source.name
        self.time_position = find_time(table, settings.time)
        clock = self._clock()
        self.head_s = _first_rows(clock.seconds(batch) for batch in self._batches([]))
        self.rate_hz = rate_hz(self.head_s)
        self.has_relative_time = clock.epoch_s is None
        self.epoch_s = table.epoch_s if clock.epoch_s is None else clock.epoch_s

    def batches(self, positions: Sequence[int]) -> Iterator[tuple[Floats, Batch]]:
        clock = self._clock()
        for batch in self._batches(positions):
            yield clock.seconds(batch), batch

    def head(self, position: int) -> Floats:
        return _first_rows(batch.numbers[position] for batch in self._batches([position]))

    def signal(self, position: int) -> Signal:
        column = self.table.columns[position]
        meaning = meaning_of(column.name, column.unit, column.phase)
        return Signal(position, column.name, meaning, column.ratio)

    def named(self, header: str) -> Signal | None:
        position = find_column(self.table, header)
        return None if position is None else self.signal(position)

    def require(self, header: str, key: str) -> Signal:
        if (signal := self.named(header)) is None:
            raise InputError(no_column(self.table, header, key))
        return signal

    def holding(self, quantity: str, set_point: bool = False) -> list[Signal]:
        return [
            signal
            for signal in self._signals
            if (signal.meaning.quantity, signal.meaning.set_point) == (quantity, set_point)
        ]

    def says_simulated(self) -> bool:
        flag = find_column(self.table, "simulated")
        if flag is None or self.table.columns[flag].kind not in ("number", "status"):
            return False
        return bool((self.head(flag) > 0).any())

    @cached_property
    def _signals(self) -> list[Signal]:
        return [
            self.signal(at)
            for at, column in enumerate(self.table.columns)
            if column.kind in ("number", "text") and at != self.time_position
            # Words under a name with a unit are mistakes, which reading reports by their line.
            if column.kind == "number" or meaning_of(column.name, column.unit).unit
        ]

    def _clock(self) -> Clock:
        settings = self.settings
        if self.time_position == self.table.time_position and self.table.epoch_s is not None:
            return Clock(self.table, self.time_position, None, settings.date_order)
        return Clock(self.table, self.time_position, settings.time_unit, settings.date_order)

    def _batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        if self.table.columns[self.time_position].kind == "stamp":
            return self.table.batches(list(dict.fromkeys(positions)), [self.time_position])
        return self.table.batches(list(dict.fromkeys([self.time_position, *positions])))


def open_with_settings(path: Path, name: str, settings: ChannelsParams) -> Table:
    declared = {**settings.outputs, **settings.commands}
    headers = tuple(each for key, entry in declared.items() for each in entry.headers or (key,))
    source = Source(path, name, settings.time, headers, settings.decimal_mark, has_params=True)
    return open_table(source)


def find_time(table: Table, header: str = STANDARD_TIME) -> int:
    if (position := find_column(table, header)) is not None:
        return position
    if table.time_position is not None:
        return table.time_position
    found = _time_candidates(table) if header == STANDARD_TIME else []
    if not found:
        raise InputError(no_column(table, header, "channels.time"))
    if len(found) > 1:
        names = [table.columns[at].name for at in found]
        problem = f"the time could be any of {listed(names)}."
        raise ask_for_mapping(table.source.name, problem, {"time": names[0]})
    return found[0]


def _time_candidates(table: Table) -> list[int]:
    columns = table.columns
    named = [
        at
        for at, column in enumerate(columns)
        if column.kind != "status" and meaning_of(column.name, column.unit).quantity == "time"
    ]
    if found := named or [at for at, column in enumerate(columns) if column.kind == "stamp"]:
        return found
    if columns and columns[0].kind == "number":
        # Whatever its name, a first column of rising Unix times is the time. A row count is not.
        values = _first_rows(batch.numbers[0] for batch in table.batches([0]))
        rising = len(values) > 1 and bool((np.diff(values) > 0).all())
        if rising and any(9e8 < values[0] / 1000**power < 4e9 for power in range(4)):
            return [0]
    return []


def _first_rows(parts: Iterator[Floats]) -> Floats:
    values = np.empty(0)
    for part in parts:
        values = np.concatenate([values, part[: _HEAD_ROWS - len(values)]])
        if len(values) == _HEAD_ROWS:
            break
    return values
