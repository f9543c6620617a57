"""Dates and clock readings as whole nanoseconds, which a float of Unix time cannot hold."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gentwin.common.arrays import Floats, Indices
from gentwin.measurements.logs.formats.row_order import is_newest_first
from gentwin.measurements.logs.formats.table import AmbiguousCellError, Table, cell_error, quoted
from gentwin.params.logs import DateOrder

SECOND_NS = 10**9
HOUR_NS = 3600 * SECOND_NS

_PARTS = (
    r"^(?:(?P<date>.*?[^ ,]),?[ T_] *)?(?P<hours>\d{1,3}):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d))?(?:[.,](?P<fraction>\d+))? *(?P<half>[AaPp][Mm])? *"
    r"(?:Z|UTC|GMT)?(?:(?P<zone_hours>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?$"
)
_PLAIN_DATES = (
    *("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"),
    *("%a %b %d %Y", "%a %d %b %Y"),
)
# Milliseconds after a colon, a dash before the clock, and a date with no separators.
_RESPELLINGS = {
    r"(:\d\d:\d\d):(\d{3})$": r"\1.\2",
    r"^(\d{4}-\d\d-\d\d)-": r"\1 ",
    r"^(20\d\d)([01]\d)(\d\d[ T])": r"\1-\2-\3",
}
_ORDERED_DATES = {"day_first": ("%d %m %Y", "%d %m %y"), "month_first": ("%m %d %Y", "%m %d %y")}
_ISO_REMEDY = "Write times as seconds or as 2024-01-31 13:45:00"


class StampReader:
    """Reads one column's batches in order. Stamps without a zone are taken as UTC."""

    def __init__(self, table: Table, position: int, date_order: DateOrder | None) -> None:
        self._table = table
        self._position = position
        self._date_order = date_order
        self._last_ns: int | None = None
        self._wrapped_ns = 0
        self.dated: bool | None = None  # known after the first batch

    def nanoseconds(self, stamps: pa.Array, rows: Indices) -> Indices:
        """Since 1970 where the stamps are dated, else since the first day's 00:00:00."""
        if stamps.null_count:
            at = pc.index(stamps.is_null(), True).as_py()
            raise self._error(rows[at], "the time is missing. Fill it in or delete the row.")
        if pa.types.is_string(stamps.type):
            return self._from_text(pc.utf8_trim_whitespace(stamps), rows)
        try:
            if pa.types.is_duration(stamps.type):
                return _integers(stamps.cast(pa.duration("ns")))
            if pa.types.is_time(stamps.type):
                return self._unwrapped(_integers(stamps.cast(pa.time64("ns"))), 24 * HOUR_NS)
            self.dated = True
            return _integers(stamps.cast(pa.timestamp("ns", getattr(stamps.type, "tz", None))))
        except pa.ArrowException:
            raise self._error(rows[0], f"the times are out of range. {_ISO_REMEDY}.") from None

    def _from_text(self, stamps: pa.Array, rows: Indices) -> Indices:
        for pattern, plain in _RESPELLINGS.items():
            if re.search(pattern, stamps[0].as_py()):
                stamps = pc.replace_substring_regex(stamps, pattern, plain)
        for zone in (None, "UTC") if self.dated is not False else ():
            with suppress(pa.ArrowInvalid):
                # Arrow is slow to fail on a whole batch, so one stamp tries the form first.
                stamps[:1].cast(pa.timestamp("ns", zone))
                iso_ns = _integers(stamps.cast(pa.timestamp("ns", zone)))
                self.dated = True
                return iso_ns

        parts = pc.extract_regex(stamps, _PARTS)
        self._refuse(parts.is_null(), stamps, rows, "is not a time")
        dates = parts.field("date")
        if self.dated is None:
            self.dated = bool(dates[0].as_py())
        unlike = pc.equal(dates, "") if self.dated else pc.not_equal(dates, "")
        self._refuse(unlike, stamps, rows, "is not written as the first time is")
        hours, minutes = _numbers(parts.field("hours")), _numbers(parts.field("minutes"))
        fraction_s = _numbers(pc.binary_join_element_wise("0.", parts.field("fraction"), ""))
        short = pc.equal(parts.field("seconds"), "")
        if not self.dated and short[0].as_py():
            # Spreadsheets shorten stamps with a fraction to minutes and seconds: 59:58.5.
            unclear = pc.or_(pc.invert(short), pc.equal(parts.field("fraction"), ""))
            self._refuse(unclear, stamps, rows, "may be hours and minutes or minutes and seconds")
            return self._unwrapped(_to_ns(60 * hours + minutes + fraction_s), HOUR_NS)
        if not self.dated:
            self._refuse(short, stamps, rows, "is not written as the first time is")

        half = pc.utf8_lower(parts.field("half"))
        afternoon = np.asarray(pc.equal(half, "pm"))
        hours = np.where(np.asarray(pc.equal(half, "")), hours, hours % 12 + 12 * afternoon)
        zone_hours = _numbers(parts.field("zone_hours"))
        zone_minutes = np.copysign(_numbers(parts.field("zone_minutes")), zone_hours)
        minutes = 60 * (hours - zone_hours) + minutes - zone_minutes
        clock_ns = _to_ns(60 * minutes + _numbers(parts.field("seconds")) + fraction_s)
        if not self.dated:
            return self._unwrapped(clock_ns, 24 * HOUR_NS)
        return self._midnights_ns(dates, rows) + clock_ns

    def _midnights_ns(self, dates: pa.Array, rows: Indices) -> Indices:
        encoded = dates.dictionary_encode()
        texts, which = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        readings = [_read_date(text) for text in texts]
        orders = [order for order in _ORDERED_DATES if all(order in each for each in readings)]
        if self._date_order is None and len(orders) == 1:
            self._date_order = "day_first" if orders == ["day_first"] else "month_first"
        midnights_ns = []
        for at, (text, reading) in enumerate(zip(texts, readings, strict=True)):
            found = {ns for order, ns in reading.items() if self._date_order in (None, order)}
            if len(found) != 1:
                cause = "may have the day or the month first" if found else "is not a date"
                remedy = self._table.source.or_set(
                    "channels.date_order to day_first or month_first"
                )
                row = rows[np.argmax(which == at)]
                error = self._error(row, f"{quoted(text)} {cause}. {_ISO_REMEDY}{remedy}")
                orders = ["day_first", "month_first"] if found else []
                raise AmbiguousCellError(error, "date_order", orders)
            midnights_ns.append(found.pop())
        return np.asarray(np.array(midnights_ns, dtype=np.int64)[which])

    def _unwrapped(self, clock_ns: Indices, turn_ns: int) -> Indices:
        """Carry a clock on past midnight. A smaller step back stays, for validation to find."""
        steps_ns = np.diff(clock_ns, prepend=self._last_ns or clock_ns[0])
        way = -1 if is_newest_first(steps_ns) else 1
        wrapped_ns = self._wrapped_ns + way * turn_ns * np.cumsum(way * steps_ns < -0.9 * turn_ns)
        self._last_ns, self._wrapped_ns = int(clock_ns[-1]), int(wrapped_ns[-1])
        return np.asarray(clock_ns + wrapped_ns)

    def _refuse(self, wrong: pa.Array, stamps: pa.Array, rows: Indices, cause: str) -> None:
        if (at := pc.index(wrong, True).as_py()) >= 0:
            raise self._error(rows[at], f"{quoted(stamps[at].as_py())} {cause}. {_ISO_REMEDY}.")

    def _error(self, row: int, problem: str) -> ValueError:
        return cell_error(self._table, row, self._position, problem)


def _read_date(text: str) -> dict[str, int]:
    """Its midnight in nanoseconds, under each order of day and month that makes it a date."""
    words = " ".join(re.split(r"[-/., ]+", text))
    readings = {}
    for order, ordered in _ORDERED_DATES.items():
        # Where dates are written with points, the day comes first.
        formats = _ORDERED_DATES["day_first"] if "." in text else ordered
        for date_format in (*_PLAIN_DATES, *formats):
            with suppress(ValueError):
                date = datetime.strptime(words, date_format).replace(tzinfo=UTC)
                if 1700 < date.year < 2200:
                    readings[order] = int(date.timestamp()) * SECOND_NS
                    break
    return readings


def _integers(values: pa.Array) -> Indices:
    return np.asarray(values.cast(pa.int64()).to_numpy(), dtype=np.int64)


def _numbers(texts: pa.Array) -> Floats:
    """A part that a stamp leaves out is zero."""
    return np.asarray(pc.if_else(pc.equal(texts, ""), "0", texts).cast(pa.float64()).to_numpy())


def _to_ns(seconds: Floats) -> Indices:
    return np.rint(seconds * SECOND_NS).astype(np.int64)
