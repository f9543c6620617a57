"""A table's time column as seconds, and its sample rate."""

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.measurements.logs.formats.table import AmbiguousCellError, Batch, Table, cell_error
from gentwin.measurements.logs.units import conversion_factor, unit_in_name
from gentwin.params.logs import DateOrder, TimeUnit

DAY_S = 86_400.0
_DAY_OF_1970 = {"spreadsheet_days": 25_569, "matlab_days": 719_529}
UNIT_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9} | dict.fromkeys(_DAY_OF_1970, DAY_S)
_TICK_S, _TICK_DAYS_TO_1970 = 1e-7, (134_774, 719_162)  # Windows counts from 1601, .NET from 1.
# From 1998 to 2096. No logger has been counting its own seconds for that long.
UNIX_TIMES_S = (9e8, 4e9)


class TimeReader:
    """Reads one column's batches in order. Absolute times come back as seconds from the first."""

    def __init__(
        self,
        table: Table,
        position: int,
        unit: TimeUnit | None = None,
        date_order: DateOrder | None = None,
    ) -> None:
        self._table = table
        self._position = position
        self._unit = unit
        self._unit_s: float | None = None
        self._origin = 0.0
        self._zero_s = 0.0
        self._origin_ns: int | None = None
        self._stamps = None
        if table.columns[position].kind == "stamp":
            from gentwin.measurements.logs.formats import stamps  # Slow to import.

            self._stamps = stamps.StampReader(table, position, date_order)
        self.epoch_s: float | None = None  # known after the first batch
        self.assumes_seconds = False  # likewise

    def seconds(self, batch: Batch) -> Floats:
        if self._stamps is None:
            return self._from_numbers(batch)
        time_ns = self._stamps.nanoseconds(batch.stamps[self._position], batch.rows)
        if self._origin_ns is None:
            self._origin_ns = int(time_ns[0]) if self._stamps.dated else 0
            self.epoch_s = self._origin_ns / 1e9 if self._stamps.dated else None
        return (time_ns - self._origin_ns) / 1e9

    def _from_numbers(self, batch: Batch) -> Floats:
        values = batch.numbers[self._position]
        require_times(self._table, self._position, batch)
        if self._unit_s is None:
            self._unit_s = self._find_unit_s(batch)
            days_to_1970 = _DAY_OF_1970.get(self._unit or "", 0)
            start_s = (float(values[0]) - days_to_1970) * self._unit_s + self._zero_s
            if UNIX_TIMES_S[0] < start_s < UNIX_TIMES_S[1]:
                self._origin, self.epoch_s = float(values[0]), start_s
        if self.epoch_s is None:
            return values if self._unit_s == 1 else values / (1 / self._unit_s)
        # A float holds Unix time to a quarter of a microsecond, so whole ones come back exactly.
        return np.round((values - self._origin) * self._unit_s, 6)

    def _find_unit_s(self, batch: Batch) -> float:
        column, values = self._table.columns[self._position], batch.numbers[self._position]
        # A setting meant for other logs must not rescale the seconds that a reader computed.
        if self._position == self._table.time_position and column.unit == "s":
            return 1.0
        if self._unit is not None:
            return UNIT_S[self._unit]
        if stated_s := conversion_factor(column.unit or unit_in_name(column.name), "s"):
            return stated_s
        for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
            if UNIX_TIMES_S[0] < values[0] * unit_s < UNIX_TIMES_S[1]:
                return unit_s
        if self._table.format.startswith("MATLAB") and _looks_like_days(values, "matlab_days"):
            self._unit = "matlab_days"
            return DAY_S
        for days in _TICK_DAYS_TO_1970:
            if UNIX_TIMES_S[0] < values[0] * _TICK_S - days * DAY_S < UNIX_TIMES_S[1]:
                self._zero_s = -days * DAY_S
                return _TICK_S
        refuse_day_counts(self._table, self._position, batch)
        _refuse_packed_clock(self._table, self._position, batch)
        self.assumes_seconds = True
        return 1.0


def require_times(table: Table, position: int, batch: Batch) -> None:
    """A recording has lost such rows by now. In a plan or a list of commands, each one counts."""
    values = batch.numbers[position]
    if not (usable := np.abs(values) < 1e20).all():
        at = int(np.argmin(usable))
        found = "missing" if np.isnan(values[at]) else f"{values[at]:g}"
        problem = f"the time is {found}. Correct it or delete the row."
        raise cell_error(table, batch.rows[at], position, problem)


def _looks_like_days(values: Floats, unit: str) -> bool:
    """Dates from 2000 to 2060, in steps of up to a minute."""
    in_range = 10_957 < values[0] - _DAY_OF_1970[unit] < 32_872
    most_s = 10.5 if unit == "spreadsheet_days" else 61
    return bool(in_range and rate_hz(np.sort(values)) > DAY_S / most_s)


def refuse_day_counts(table: Table, position: int, batch: Batch) -> None:
    values = batch.numbers[position]
    for unit, whose in (("spreadsheet_days", "a spreadsheet's"), ("matlab_days", "MATLAB's")):
        if _looks_like_days(values, unit):
            problem = (
                f"{values[0]:.12g} may be seconds or {whose} date in days. Save the column as "
                "seconds from 0 or as 2024-01-31 13:45:00.000"
                + table.source.or_set(f"channels.time_unit to s or {unit}")
            )
            error = cell_error(table, batch.rows[0], position, problem)
            raise AmbiguousCellError(error, "time_unit", (unit, "s"))


def _refuse_packed_clock(table: Table, position: int, batch: Batch) -> None:
    """93059 is followed by 93100."""
    values = batch.numbers[position]
    skips = (np.diff(values // 1) == 41) & (values[1:] % 100 < 1)
    if skips.any() and (values % 100 < 60).all():
        problem = (
            f"{values[0]:.15g} seems to be a clock reading with no colons. Save the column as "
            "seconds from 0 or as 2024-01-31 13:45:00."
        )
        raise cell_error(table, batch.rows[0], position, problem)


def rate_hz(time_s: Floats) -> float:
    """The usual rate, whatever the gaps, jitter and rounding of stamps. 0 if time never rises."""
    steps_s = np.diff(time_s)
    steps_s = steps_s[steps_s > 1e-12]
    if not len(steps_s):
        return 0.0
    middle_s = np.quantile(steps_s, 0.5, method="lower")
    usual_s = steps_s[np.abs(steps_s / middle_s - 1) < 0.75]
    return float(f"{1 / usual_s.mean():.7g}")
