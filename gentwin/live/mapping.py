"""Read live rows as a log's rows are read: the same names, units and scales."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from gentwin.advice.forecasting.frames import column_key, numeric_columns
from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.live.impossible import reserved_code
from gentwin.measurements.logs.formats.table import Batch, Column, Source, Table
from gentwin.measurements.logs.formats.time_reader import UNIT_S
from gentwin.measurements.logs.formats.time_reader import rate_hz as usual_rate_hz
from gentwin.measurements.logs.log import Chunk, Log
from gentwin.measurements.logs.meaning.questions import MissingChannelError, listed
from gentwin.measurements.logs.meaning.timed_table import TimedTable
from gentwin.measurements.logs.units import conversion_factor, unit_in_name
from gentwin.params import Params
from gentwin.params.logs import LIVE_PREFIX, STANDARD_TIME

_SOURCE = "The measurements"
_RULE_NAME = LIVE_PREFIX
_TIME_COLUMN = "(time)"
_WAVEFORM_ROWS = 200
_SLOWEST_WAVEFORM_CYCLES = 4
_SLOWEST_HZ = 0.4
_LONGEST_WAIT_S = 3.0
_FASTEST_HZ = 1_000_000


class Mapper:
    """The first rows wait until their rate and their meaning can be told."""

    def __init__(self, params: Params, rate_hz: float | None, fewest_rows: int) -> None:
        if rate_hz is not None and not 0 < rate_hz < math.inf:
            raise InputError(f"The rate is {rate_hz}; give the measurements' rate in hertz.")
        self.log: Log | None = None
        self._params, self._rate_hz, self._fewest_rows = params, rate_hz, fewest_rows
        self._waiting: list[pd.DataFrame] = []
        self._read: Callable[[Floats, Batch], Chunk] | None = None

    def times_s(self, samples: pd.DataFrame) -> Floats:
        settings = self._params.channels.for_log(_RULE_NAME)
        as_logged = column_key(settings.time) in map(column_key, getattr(samples, "columns", ()))
        header = settings.time if as_logged else STANDARD_TIME
        unit_s = conversion_factor(unit_in_name(header), "s") or 1.0
        if as_logged and settings.time_unit and header != STANDARD_TIME:
            unit_s = UNIT_S[settings.time_unit]
        return numeric_columns(samples, [header], _SOURCE)[:, 0] / (1 / unit_s)

    def read(self, samples: pd.DataFrame) -> Chunk | None:
        if self.log is None or self._read is None:
            # Rows that turn out to be wrong bind nothing.
            waiting, self._waiting = [*self._waiting, samples], []
            samples = pd.concat(waiting) if len(waiting) > 1 else samples
            samples = samples[np.isfinite(self.times_s(samples))]
            if (log := self._map(samples, first=len(waiting) == 1)) is None:
                self._waiting = [samples]
                return None
            self.log, self._read = log, log.reader()
        batch = _batch(samples, self.log.table.columns, self.log.positions)
        return self._read(self.times_s(samples), batch) if len(samples) else None

    def _map(self, head: pd.DataFrame, first: bool) -> Log | None:
        time_s, params = self.times_s(head), self._params
        rate_hz = self._rate_hz or usual_rate_hz(time_s)
        fast = rate_hz >= _SLOWEST_WAVEFORM_CYCLES * params.generator.nominal_frequency_hz
        needed = _WAVEFORM_ROWS if fast else self._fewest_rows
        if rate_hz:
            needed = min(needed, max(math.ceil(_LONGEST_WAIT_S * rate_hz), 3))
        if len(head) < needed:
            if first and len(head):
                self._require_columns(head)
            return None
        rate_hz = self._rate_hz or usual_rate_hz(time_s[:needed])
        slowest_hz = max(params.validation.min_rate_ratio, 1e-3) * params.signals.model_rate_hz
        slowest_hz = min(slowest_hz, _SLOWEST_HZ)
        if not 0.99 * slowest_hz <= rate_hz <= _FASTEST_HZ:
            raise InputError(
                f"The measurements come at {rate_hz:g} Hz. Send them at {slowest_hz:g} to "
                f"{_FASTEST_HZ:,} Hz, with time_s in seconds."
            )
        return self._log(head, rate_hz)

    def _require_columns(self, head: pd.DataFrame) -> None:
        """Too few rows to tell their rate must still suit readings or waveforms."""
        with suppress(InputError):
            self._log(head, _FASTEST_HZ)
            return
        self._log(head, self._params.layout.rate_hz)

    def _log(self, head: pd.DataFrame, rate_hz: float) -> Log:
        names = list(map(str, head.columns))
        settings = self._params.channels.for_log(_RULE_NAME).for_live_columns(names)
        settings = settings.model_copy(update={"time": _TIME_COLUMN, "time_unit": None})
        timed = TimedTable(_Head(head, np.arange(len(head)) / rate_hz), settings)
        timed.rate_hz = rate_hz
        try:
            return Log(timed, self._params)
        except MissingChannelError as error:
            layout = self._params.layout
            needed = ", ".join([STANDARD_TIME, *layout.output_names, *layout.command_names])
            raise InputError(
                f"The measurements have no column {error.channel or 'for a command'}. They need "
                f"{needed}, or the columns of the logs, and have {listed(names)}."
            ) from None
        except InputError as error:
            if cause := reserved_code(head, str(error)):
                raise InputError(cause) from None
            raise


class _Head(Table):
    """The first rows, as a table whose last column is their time."""

    format = "live"

    def __init__(self, frame: pd.DataFrame, time_s: Floats) -> None:
        self._frame, self._time_s = frame, time_s
        self.source = Source(Path(), _RULE_NAME, on_disk=False)
        own = (Column(str(label).strip(), "number") for label in frame.columns)
        self.columns = (*own, Column(_TIME_COLUMN, "number", "s"))
        self.time_position: int | None = len(frame.columns)

    def batches(self, numbers: Sequence[int], stamps: Sequence[int] = ()) -> Iterator[Batch]:
        last = len(self.columns) - 1
        batch = _batch(self._frame, self.columns, [at for at in numbers if at != last])
        yield Batch(batch.numbers | {last: self._time_s}, {}, batch.rows)


def _batch(frame: pd.DataFrame, columns: Sequence[Column], positions: Sequence[int]) -> Batch:
    names = [columns[at].name for at in positions]
    values = numeric_columns(frame, names, _SOURCE).T if names else ()
    return Batch(dict(zip(positions, values, strict=True)), {}, np.arange(1, len(frame) + 1))
