"""A COMTRADE configuration (IEEE C37.111), in the layouts of 1991, 1999 and 2013."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import accumulate

from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.refusals import MAX_COLUMNS
from gentwin.measurements.logs.formats.table import Column, quoted, unnamed_column

DATA_TYPES = {"ASCII": "", "BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}

_LONGEST_SKEW_S = 0.1
_START = re.compile(r"(\d+)[/.-](\d+)[/.-](\d+),(\d+):(\d+):(\d+)(?:\.(\d*))?")
_ZONE = re.compile(r"([+-]?)(\d\d?)(?:h(\d\d))?", re.IGNORECASE)


@dataclass(frozen=True)
class Analog:
    column: Column
    gain: float
    offset: float
    largest_raw: float


class _Lines:
    """Hands out the fields of each line, and remembers what that line should have been."""

    def __init__(self, text: str) -> None:
        self._lines = text.rstrip("\x1a\x00 \n").split("\n")
        self._number = 0
        self._meaning = ""

    def take(self, meaning: str) -> list[str]:
        self._number += 1
        self._meaning = meaning
        line = self._lines[self._number - 1] if self._number <= len(self._lines) else ""
        return [field.strip() for field in line.split(",")]

    def error(self, name: str) -> InputError:
        found = "the configuration ends"
        if self._number <= len(self._lines):
            found = f"it has {quoted(self._lines[self._number - 1])}"
        return InputError(
            f"{name}, line {self._number}: COMTRADE needs {self._meaning} here, and {found}. "
            "Export or copy the recording again."
        )


class Config:
    def __init__(self, text: str, name: str) -> None:
        self.notes: list[str] = []
        lines = _Lines(text)
        try:
            self._read_channels(lines)
            self._read_timing(lines)
        except (ValueError, IndexError):
            raise lines.error(name) from None

    def _read_channels(self, lines: _Lines) -> None:
        station = lines.take("the station's name")
        year = int(station[-1]) if len(station) > 2 and station[-1].isdecimal() else 1991
        # Recorders write 1997, 2000 and 2001 for the layout of 1999.
        self.layout = 2013 if year >= 2013 else 1991 if year == 1991 else 1999
        counts = lines.take("the channel counts, such as 6,4A,2D")
        analogs, statuses = int(counts[1].rstrip("Aa")), int(counts[2].rstrip("Dd") or 0)
        if min(analogs, statuses) < 0 or analogs + statuses > MAX_COLUMNS:
            raise ValueError
        self.analogs = [_analog(lines.take("an analog channel"), at) for at in range(analogs)]
        self.statuses = [
            _status(lines.take("a status channel"), analogs + at) for at in range(statuses)
        ]

    def _read_timing(self, lines: _Lines) -> None:
        (frequency,) = list(filter(None, lines.take("the line frequency"))) or ["0"]
        self.line_frequency_hz = _number(frequency) or None
        # Each is in Hz, with the last sample at that rate. There are none if the stamps give time.
        self.rates, self.samples = _rates(lines, self.notes)
        start = _START.fullmatch(",".join(lines.take("the start time")[:2]).replace(" ", ""))
        lines.take("the trigger time")
        self.data_type = lines.take("ASCII, BINARY, BINARY32 or FLOAT32")[0].upper()
        if self.data_type not in DATA_TYPES:
            raise ValueError
        multiplier = _number(lines.take("the time multiplier")[0] or "1") or 1.0
        # The stamps are in nanoseconds where the start is written to the nanosecond.
        self.stamp_unit_s = multiplier * (1e-9 if start and len(start[7] or "") > 6 else 1e-6)
        self.epoch_s = _epoch_s(start, self.layout, self.notes)
        if self.epoch_s is not None and (zone := _ZONE.fullmatch(lines.take("the time zone")[0])):
            ahead_s = 3600 * int(zone[2]) + 60 * int(zone[3] or 0)
            self.epoch_s += ahead_s if zone[1] == "-" else -ahead_s


def _number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError
    return value


def _analog(fields: list[str], index: int) -> Analog:
    while len(fields) > 13 and not fields[-1]:
        fields.pop()
    # A further comma would shift the gain and the offset into each other's place.
    if not 10 <= len(fields) <= 13:
        raise ValueError
    ratio = 1.0
    if len(fields) == 13 and fields[12].upper() == "S":
        primary, secondary = _number(fields[10] or "0"), _number(fields[11] or "0")
        ratio = primary / secondary if primary and secondary else 1.0
    name = fields[1] or unnamed_column(index)
    skew_s = 1e-6 * _number(fields[7] or "0")
    if abs(skew_s) > _LONGEST_SKEW_S:
        raise ValueError
    column = Column(name, "number", fields[4], ratio, fields[2], fields[3], skew_s)
    return Analog(column, _number(fields[5]), _number(fields[6] or "0"), float(fields[9] or "0"))


def _status(fields: list[str], index: int) -> Column:
    phase, circuit = fields[2:4] if len(fields) >= 5 else ("", "")
    return Column(fields[1] or unnamed_column(index), "status", phase=phase, circuit=circuit)


def _rates(lines: _Lines, notes: list[str]) -> tuple[tuple[tuple[float, int], ...], int]:
    rates_hz, ends = [], []
    for _ in range(max(int(lines.take("the number of sample rates")[0]), 1)):
        fields = lines.take("a sample rate and its last sample")
        rates_hz.append(_number(fields[0] or "0"))
        ends.append(int(fields[1]))
        if not (rates_hz[-1] == 0 or rates_hz[-1] > 1e-9) or not 0 <= ends[-1] < 10**12:
            raise ValueError
    if ends != sorted(ends):
        ends = list(accumulate(ends))
        notes.append("The rate lines are read as counts of samples, since they do not rise.")
    rates = tuple(
        (rate_hz, end)
        for rate_hz, end, before in zip(rates_hz, ends, [0, *ends], strict=False)
        if end > before
    )
    return rates if all(rate_hz for rate_hz, _ in rates) else (), ends[-1]


def _epoch_s(start: re.Match[str] | None, layout: int, notes: list[str]) -> float | None:
    if start:
        first, second, year, hour, minute, whole_s = map(int, start.groups()[:6])
        if year < 100:
            year += 1900 if year >= 70 else 2000
        usual = (first, second) if layout == 1991 else (second, first)
        for month, day in (usual, usual[::-1]):
            with suppress(ValueError, OverflowError):
                time = datetime(year, month, day, hour, minute, tzinfo=UTC)
                if (month, day) != usual:
                    notes.append(f"The start has day and month swapped; it is {time:%Y-%m-%d}.")
                return time.timestamp() + whole_s + float(f"0.{start[7] or 0}")
    notes.append("The start is not a date, so the recording has no absolute time.")
    return None
