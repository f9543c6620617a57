"""A log as an analyser shows it: no filter of the model's touches it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from gentwin.arrays import Floats, Indices
from gentwin.errors import InputError
from gentwin.logs.conditioning import Conditioner
from gentwin.logs.conversion import in_time_order
from gentwin.logs.log import Chunk, Log
from gentwin.params import Params
from gentwin.signals.analyser import Analyser

# A reading is complete a sixth of a cycle after its window, and belongs to the window's middle.
_READING_LAG_CYCLES = 2 / 3
# A load step shifts the waveform's angle, which two readings take for a burst of frequency.
_FREQUENCY_MEDIAN_READINGS = 5


@dataclass(frozen=True, eq=False)
class Traces:
    """Only rows in which nothing is missing. `low` and `high` are of the worst phase."""

    time_s: Floats
    mean: Floats  # (rows, outputs)
    low: Floats
    high: Floats
    load: Floats  # (rows, commands)
    rate_hz: float
    load_lag_s: float  # how late the load is against `time_s`; negative if it is early

    def part(self, rows: slice) -> "Traces":
        columns = (self.time_s, self.mean, self.low, self.high, self.load)
        time_s, mean, low, high, load = (column[rows] for column in columns)
        return Traces(time_s, mean, low, high, load, self.rate_hz, self.load_lag_s)


def read_traces(log: Log, params: Params) -> Traces:
    generator, names = params.generator, params.layout.output_names
    nominal_hz, name = generator.nominal_frequency_hz, log.table.source.name
    chunks = map(Conditioner(log, nominal_hz), in_time_order(log, log.chunks(phases=True), []))
    rate_hz, lag_s = log.rate_hz, 0.0
    if log.waveforms:
        try:
            analyser = Analyser(rate_hz, generator.nominal_voltage_v, nominal_hz, phases=log.phases)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        parts = [_analysed(chunk, analyser, log.phases, names) for chunk in chunks]
        rate_hz, lag_s = 2 * nominal_hz, _READING_LAG_CYCLES / nominal_hz
    else:
        parts = [_as_logged(chunk, names) for chunk in chunks]
    rows = np.concatenate(parts)
    if log.waveforms and len(names) == 2:
        _hold_frequency(rows, 1 + names.index("frequency_hz") + len(names) * np.arange(3))
    rows = rows[(abs(rows) < 1e12).all(axis=1)]
    if len(rows) < 3:
        raise InputError(
            f"{name} is too short to measure, or has no whole rows. Record for longer."
        )
    mean, low, high, load = np.hsplit(rows[:, 1:], len(names) * np.arange(1, 4))
    if log.waveforms and "frequency_hz" in names:
        at = names.index("frequency_hz")
        smooth = median_filter(mean[:, at], _FREQUENCY_MEDIAN_READINGS, mode="mirror")
        mean[:, at] = low[:, at] = high[:, at] = smooth
    averaged_s = 0.5 / nominal_hz if log.waveforms and log.measured_commands else 0.0
    return Traces(rows[:, 0] - lag_s, mean, low, high, load, rate_hz, averaged_s - lag_s)


def _analysed(chunk: Chunk, analyser: Analyser, phases: int, names: list[str]) -> Floats:
    found = analyser.push(chunk.time_s, chunk.measured[:, :phases])
    columns = [
        {"voltage_v": across(found.rms_v, axis=1), "frequency_hz": found.frequency_hz}[name]
        for across in (np.mean, np.min, np.max)
        for name in names
    ]
    newest = (np.searchsorted(chunk.time_s, found.time_s, "right") - 1).clip(0)
    return np.column_stack([found.time_s, *columns, chunk.commands[newest]])


def _hold_frequency(rows: Floats, columns: Indices) -> None:
    """With the voltage gone there is no frequency, and the dip must still be seen."""
    known = np.where(np.isnan(rows[:, columns[0]]), 0, np.arange(len(rows)))
    rows[:, columns] = rows[:, columns][np.maximum.accumulate(known)]


def _as_logged(chunk: Chunk, names: list[str]) -> Floats:
    low, high = chunk.measured.copy(), chunk.measured.copy()
    if chunk.phase_rms_v is not None:
        at = names.index("voltage_v")
        low[:, at], high[:, at] = chunk.phase_rms_v.min(axis=1), chunk.phase_rms_v.max(axis=1)
    return np.column_stack([chunk.time_s, chunk.measured, low, high, chunk.commands])
