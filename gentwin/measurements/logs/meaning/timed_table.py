"""A table with its time column found, its rows in order, and its first rows read."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats import row_order
from gentwin.measurements.logs.formats.labelled_rows import (
    PivotedTable,
    SelectedRows,
    machine_column,
    machines_in_blocks,
    tag_columns,
)
from gentwin.measurements.logs.formats.opening import open_table
from gentwin.measurements.logs.formats.table import Source, Table, find_column
from gentwin.measurements.logs.formats.time_reader import TimeReader, rate_hz
from gentwin.measurements.logs.formats.timed_rows import TimedRows
from gentwin.measurements.logs.meaning.names import Meaning, meaning_of
from gentwin.measurements.logs.meaning.questions import ask_for_mapping, listed, no_column
from gentwin.measurements.logs.meaning.time_column import find_time, first_rows, fraction_column
from gentwin.params.logs import ChannelsParams

_SAMPLE_ROWS = 50_000
_MOST_REPEATS = 0.3  # of the first rows; more are no mere switching instants


@dataclass(frozen=True)
class Signal:
    """A column of a table, and what its name says."""

    position: int
    name: str
    meaning: Meaning
    ratio: float
    skew_s: float = 0.0


class TimedTable:
    """Unless it `is_log`, it is a list of commands, whose times are taken as they stand."""

    def __init__(self, table: Table, settings: ChannelsParams, *, is_log: bool = True) -> None:
        self.table, self.settings, self.name = table, settings, table.source.name
        if is_log:
            _refuse_several_machines(table, machine_column(table))
        self.time_position = find_time(table, settings.time)
        if is_log and table.source.is_recording:
            self.table = table = TimedRows(table, self.time_position)
        if is_log:
            blocks = machines_in_blocks(table, self.time_position, self._clock)
            _refuse_several_machines(table, blocks)
        self.notes: list[str] = []
        self.may_restart = is_log
        self.rate_hz = 0.0
        self._fraction: tuple[int, float] | None = None
        self._oldest_s: float | None = None  # where the newest row is first
        self._coarse: tuple[int, float] | None = None
        self._drops_repeats = False
        self._samples: dict[int, Floats] = {}
        clock = self._clock()
        self.head_s = first_rows(
            clock.seconds(batch) for batch in table.timed_batches(self.time_position)
        )
        self.has_relative_time = clock.epoch_s is None
        self.assumes_seconds = clock.assumes_seconds
        self.epoch_s = table.epoch_s if clock.epoch_s is None else clock.epoch_s
        if is_log:
            self._settle_order()
        self.rate_hz = rate_hz(self.head_s)

    def batches(self, positions: Sequence[int], *, every_row: bool = False) -> row_order.Rows:
        rows = self._as_stamped(positions)
        if self._oldest_s is not None:
            rows = row_order.reversed_rows(rows, self._oldest_s)
        if self._coarse:
            rows = row_order.spread_rows(rows, *self._coarse)
        if self.may_restart and self.rate_hz:
            rows = row_order.past_restarts(rows, self.rate_hz, self._note)
        if self._drops_repeats and not every_row:
            rows = row_order.without_repeats(rows, self._note)
        return rows

    def head(self, position: int) -> Floats:
        return self.sample(position)[: len(self.head_s)]

    def sample(self, position: int) -> Floats:
        """Enough of a column's first rows to reach past a start at no load."""
        if position not in self._samples:
            parts = (
                batch.numbers[position] for _, batch in self.batches([position], every_row=True)
            )
            self._samples[position] = first_rows(parts, _SAMPLE_ROWS)
        return self._samples[position]

    def signal(self, position: int, *, trust_unit: bool = False) -> Signal:
        column = self.table.columns[position]
        meaning = meaning_of(column.name, column.unit, column.phase, trust_unit=trust_unit)
        return Signal(position, column.name, meaning, column.ratio, column.skew_s)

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

    def in_units_of(self, quantity: str) -> list[Signal]:
        """The columns that only their unit speaks for."""
        unknown = (each.position for each in self._signals if each.meaning.quantity is None)
        guesses = (self.signal(at, trust_unit=True) for at in unknown)
        return [each for each in guesses if each.meaning.quantity == quantity]

    def says_simulated(self) -> bool:
        flag = find_column(self.table, "simulated")
        if flag is None or self.table.columns[flag].kind not in ("number", "status"):
            return False
        return bool(
            (
                first_rows(
                    b.numbers[flag] for b in self.table.timed_batches(self.time_position, [flag])
                )
                > 0
            ).any()
        )

    @cached_property
    def _signals(self) -> list[Signal]:
        return [
            self.signal(at)
            for at, column in enumerate(self.table.columns)
            if column.kind in ("number", "text") and at != self.time_position
            # Words under a name with a unit are mistakes, which reading reports by their line.
            if column.kind == "number" or meaning_of(column.name, column.unit).unit
        ]

    def _settle_order(self) -> None:
        if fraction := fraction_column(self.table, self.head_s):
            self._fraction = fraction
            self._repaired(
                f"The column {self.table.columns[fraction[0]].name} is added to the time."
            )
        if row_order.is_newest_first(np.diff(self.head_s)):
            ((last_s, _),) = deque(self._as_stamped([]), maxlen=1)
            self._oldest_s = 0.0 if self.has_relative_time else float(last_s[-1])
            self.epoch_s = self.epoch_s and self.epoch_s + self._oldest_s
            self._repaired("The newest row is first, so the rows are read in reverse.")
        if coarse := row_order.coarse_stamps(self.head_s):
            self._coarse = coarse
            self._repaired(
                f"About {coarse[0]} rows share each stamp, and are spread evenly over it."
            )
        self._drops_repeats = bool(
            (np.diff(self.head_s) == 0).sum() < _MOST_REPEATS * len(self.head_s)
        )

    def _repaired(self, note: str) -> None:
        self._note(note)
        self.head_s = first_rows(time_s for time_s, _ in self.batches([]))

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _as_stamped(self, positions: Sequence[int]) -> row_order.Rows:
        clock, fraction = self._clock(), self._fraction
        numbers = [*positions, *(fraction[:1] if fraction else ())]
        for batch in self.table.timed_batches(self.time_position, numbers):
            time_s = clock.seconds(batch)
            yield time_s + batch.numbers[fraction[0]] * fraction[1] if fraction else time_s, batch

    def _clock(self) -> TimeReader:
        settings = self.settings
        if self.time_position == self.table.time_position and self.table.epoch_s is not None:
            return TimeReader(self.table, self.time_position, None, settings.date_order)
        return TimeReader(self.table, self.time_position, settings.time_unit, settings.date_order)


def open_with_settings(
    path: Path, name: str, settings: ChannelsParams, *, is_log: bool = True
) -> Table:
    declared = {**settings.outputs, **settings.commands}
    headers = tuple(each for key, entry in declared.items() for each in entry.headers or (key,))
    source = Source(
        path,
        name,
        settings.time,
        headers,
        settings.decimal_mark,
        has_params=True,
        is_recording=is_log,
    )
    table = _selected_rows(source, settings)
    if (tagged := tag_columns(table)) and not machine_column(table):
        # A historian writes states and faults, such as Closed or I/O Timeout, among the numbers.
        table = _selected_rows(replace(source, words_are_missing=True), settings)
        time_at = find_time(table, settings.time)
        table = TimedRows(table, time_at) if is_log else table
        clock = TimeReader(table, time_at, settings.time_unit, settings.date_order)
        return PivotedTable(table, time_at, *tagged, clock)
    return table


def _selected_rows(source: Source, settings: ChannelsParams) -> Table:
    table = open_table(source)
    for header, label in (settings.only_rows or {}).items():
        if (at := find_column(table, header)) is None:
            raise InputError(no_column(table, header, "channels.only_rows"))
        table = SelectedRows(table, at, label)
    return table


def _refuse_several_machines(table: Table, found: tuple[int, list[str]] | None) -> None:
    if found:
        header, labels = table.columns[found[0]].name, found[1]
        problem = (
            f"its rows take turns between {listed(labels)}, in the column {header}, and a twin "
            "is of one machine."
        )
        machines = [{"only_rows": {header: label}} for label in labels]
        raise ask_for_mapping(table.source.name, problem, machines[0], machines)
