"""Time that a text table gives in pieces or leaves unnamed."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gentwin.measurements.logs.formats.table import (
    Batch,
    Column,
    DerivedTable,
    Table,
    unnamed_column,
)

_DATE = re.compile(
    r"\d{1,4}[-/. ]+(\d{1,2}|[A-Za-z]{3,9})[-/. ]+\d{1,4}|[A-Za-z]{3,9} \d\d?,? \d{4}"
)
_CLOCK = re.compile(r"\d\d?:\d\d.*")
_TIME_NAME = re.compile(r"time|zeit|temps|tiempo|stamp|epoch|second|elapsed|^(t|x_value)(\b|_)")
_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6}
_SECONDS |= {"µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "s/s": 1.0, "sa/s": 1.0, "ks/s": 1e3, "ksa/s": 1e3}
_SETTING = (
    r"[#\s]*(?:{})\s*(?:[(\[](?P<before>[^)\]]*)[)\]])?[\s:=]+"
    r"(?P<value>[+-]?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)\s*(?P<after>\S*)\s*"
)
_INCREMENT = re.compile(
    _SETTING.format(
        r"(?:x |time )?increment|dt|delta[ _][tx]|(?:sampl(?:e|ing) )(?:interval|period)"
    )
)
_RATE = re.compile(_SETTING.format(r"fs|(?:sampl(?:e|ing)|scan)[ _]?(?:rate|frequency)"))
_START = re.compile(_SETTING.format(r"start(?: time)?|[tx]0"))


@dataclass(frozen=True)
class Spacing:
    """Time as a start and an increment."""

    start_s: float
    increment_s: float
    index_position: int | None = None  # of a column that numbers the samples


def names_time(column: Column) -> bool:
    return column.kind == "stamp" or bool(_TIME_NAME.search(column.name.casefold()))


def spacing_in_preamble(lines: Sequence[str]) -> Spacing | None:
    """From lines such as `Sample interval: 0.5 ms` or `Sample rate 2000 Hz`."""
    rate_hz = _setting(lines, _RATE, _HERTZ)
    increment_s = _setting(lines, _INCREMENT, _SECONDS) or (1 / rate_hz if rate_hz else 0)
    if not 0 < increment_s < np.inf:
        return None
    return Spacing(_setting(lines, _START, _SECONDS) or 0.0, increment_s)


def _setting(
    lines: Sequence[str], pattern: re.Pattern[str], units: dict[str, float]
) -> float | None:
    for line in lines:
        if match := pattern.fullmatch(line[:200].lower()):
            unit = match["before"] or match["after"]
            # 2,000 is two or two thousand, and a wrong rate would go unnoticed.
            unclear = re.fullmatch(r"[1-9]\d{0,2},\d{3}", match["value"])
            if (not unit or unit in units) and not unclear:
                return float(match["value"].replace(",", ".")) * units.get(unit, 1.0)
    return None


def date_and_clock(first_row: Sequence[str]) -> tuple[int, int] | None:
    """The positions of a row's only bare date and only bare clock reading."""
    dates = [at for at, cell in enumerate(first_row) if _DATE.fullmatch(cell)]
    clocks = [at for at, cell in enumerate(first_row) if _CLOCK.fullmatch(cell)]
    return (dates[0], clocks[0]) if len(dates) == len(clocks) == 1 else None


def is_unnamed_time(column: Column, first_cell: str) -> bool:
    """A first column without a name counts if its unit or its values show that it is time."""
    if column.name != unnamed_column(0):
        return False
    is_epoch = re.fullmatch(r"[1-3]\d{9}(\d{3}){0,3}([.,]\d*)?", first_cell) is not None
    return is_epoch or column.kind == "stamp" or column.unit.lower() in _SECONDS


class JoinedDateTable(DerivedTable):
    """The clock column reads as if each cell began with the row's date."""

    def __init__(self, table: Table, date_at: int, clock_at: int) -> None:
        super().__init__(table)
        self._date_at, self._clock_at = date_at, clock_at
        self.time_position = clock_at
        date, clock = self.columns[date_at].name, self.columns[clock_at].name
        self.note(f"Time is joined from the columns {date} and {clock}.")

    def batches(self, numbers: Sequence[int], stamps: Sequence[int] = ()) -> Iterator[Batch]:
        import pyarrow.compute as pc  # Slow to import.

        joins = self._clock_at in stamps
        for batch in self.inner_batches(numbers, [*stamps, self._date_at] if joins else stamps):
            if joins:
                parts = [batch.stamps[at] for at in (self._date_at, self._clock_at)]
                joined = pc.binary_join_element_wise(*map(pc.utf8_trim_whitespace, parts), " ")
                batch = replace(batch, stamps={**batch.stamps, self._clock_at: joined})
            yield batch


class SpacedTable(DerivedTable):
    """A column time_s is added after the file's own."""

    def __init__(self, table: Table, spacing: Spacing) -> None:
        super().__init__(table)
        self._spacing = spacing
        self.add_time_column()
        self.note(
            f"Time is counted from {spacing.start_s:g} s in steps of {spacing.increment_s:g} s, "
            "as the lines above the data state."
        )

    def batches(self, numbers: Sequence[int], stamps: Sequence[int] = ()) -> Iterator[Batch]:
        time_at, index_at = len(self.inner.columns), self._spacing.index_position
        numeric = [at for at, column in enumerate(self.inner.columns) if column.kind == "number"]
        own = {*numbers, *([] if index_at is None else [index_at])} - {time_at}
        count = 0
        # Rows are counted by reading them, so one column is read even for time alone.
        for batch in self.inner_batches(sorted(own) or numeric[:1], stamps):
            counted = np.arange(count, count + len(batch.rows))
            count += len(batch.rows)
            if index_at is None and (np.diff(batch.rows) > 1).any():
                self.note("Blank rows among the data are taken to hold no sample.")
            index = counted if index_at is None else batch.numbers[index_at]
            time_s = self._spacing.start_s + index * self._spacing.increment_s
            yield replace(batch, numbers={**batch.numbers, time_at: time_s})
