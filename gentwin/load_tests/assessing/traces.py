"""A log as an analyser shows it: no filter of the model's touches it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from gentwin.advice.judging.traces import Trace
from gentwin.common.arrays import Flags, Floats
from gentwin.common.errors import InputError
from gentwin.load_tests.assessing import bridges
from gentwin.measurements.logs.conditioning import Conditioner
from gentwin.measurements.logs.conversion import in_time_order
from gentwin.measurements.logs.log import Chunk, Log
from gentwin.measurements.signals.analyser import Analyser
from gentwin.params import Params

# A reading is complete a sixth of a cycle after its window, and belongs to the window's middle.
_READING_LAG_CYCLES = 2 / 3
# A load step shifts the waveform's angle, which two readings take for a burst of frequency.
_FREQUENCY_MEDIAN_READINGS = 5
_EVEN_UPDATES = 2


@dataclass(frozen=True, eq=False)
class Traces:
    """A blank cell holds the value before it. `low` and `high` are of the worst phase."""

    time_s: Floats
    mean: Floats  # (rows, outputs)
    low: Floats
    high: Floats
    load: Floats  # (rows, commands)
    known: Flags  # (rows, outputs): neither that output nor the load was blank
    rate_hz: float
    update_hz: Floats  # by output; under `rate_hz` where a slow meter is polled fast
    load_lag_s: float  # how late the load is against `time_s`; negative if it is early
    notes: tuple[str, ...] = ()  # the rows that were dropped

    def output(self, index: int) -> Trace:
        mean, low, high = (each[:, index] for each in (self.mean, self.low, self.high))
        return Trace(self.time_s, mean, low, high, self.rate_hz)

    def part(self, rows: slice) -> "Traces":
        names = ("time_s", "mean", "low", "high", "load", "known")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})


def read_traces(log: Log, params: Params) -> Traces:
    generator, names = params.generator, params.layout.output_names
    nominal_hz, name = generator.nominal_frequency_hz, log.table.source.name
    conditioner = Conditioner(log, nominal_hz)
    chunks = conditioner.run(in_time_order(log, log.chunks(phases=True), []))
    rate_hz, lag_s = log.rate_hz, 0.0
    bridged_parts: list[Flags] = []
    if log.waveforms:
        try:
            analyser = Analyser(rate_hz, generator.nominal_voltage_v, nominal_hz, phases=log.phases)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        parts = [_analysed(chunk, analyser, log.phases, names) for chunk in chunks]
        rate_hz, lag_s = 2 * nominal_hz, _READING_LAG_CYCLES / nominal_hz
    else:
        parts = []
        for chunk in chunks:
            parts.append(_as_logged(chunk, names))
            bridged_parts += [] if chunk.bridged is None else [chunk.bridged]
    rows = np.concatenate(parts)
    present = abs(rows) < 1e12
    logged = np.flatnonzero(present[:, 0] & present[:, 1:].any(axis=1))
    rows, present = rows[logged], present[logged]
    if present.sum(axis=0).min() < 3:
        raise InputError(
            f"{name} is too short to measure, or a column of it is blank. Record for longer."
        )
    for column, whole in zip(rows.T, present.T, strict=True):
        column[:] = column[
            np.maximum.accumulate(np.where(whole, np.arange(len(rows)), whole.argmax()))
        ]
    has_load = present[:, 1 + 3 * len(names) :].all(axis=1, keepdims=True)
    known = present[:, 1 : 1 + len(names)] & has_load
    mean, low, high, load = np.hsplit(rows[:, 1:], len(names) * np.arange(1, 4))
    if log.waveforms and "frequency_hz" in names:
        at = names.index("frequency_hz")
        smooth = median_filter(mean[:, at], _FREQUENCY_MEDIAN_READINGS, mode="mirror")
        mean[:, at] = low[:, at] = high[:, at] = smooth
    averaged_s = 0.5 / nominal_hz if log.waveforms and log.measured_commands else 0.0
    time_s = rows[:, 0] - lag_s
    update_hz = np.array([_update_hz(time_s, column, rate_hz) for column in mean.T])
    if bridged_parts:
        outputs, loads = np.hsplit(np.concatenate(bridged_parts)[logged], [len(names)])
        known &= ~bridges.hiding(time_s, load, loads.sum(axis=1) > 0, shaft=False)[:, None]
        for at, bridged in enumerate(outputs.T):
            known[:, at] &= ~bridges.hiding(time_s, load, bridged, shaft=names[at] != "voltage_v")
            low[:, at] = np.minimum(low[:, at], bridges.farthest(time_s, low[:, at], bridged))
            high[:, at] = np.maximum(high[:, at], bridges.farthest(time_s, high[:, at], bridged))
            # A bridge moves at every row, however slow the meter is.
            update_hz[at] = _update_hz(time_s[~bridged], mean[~bridged, at], rate_hz)
    load_lag_s, notes = averaged_s - lag_s, tuple(conditioner.sifter.notes())
    return Traces(time_s, mean, low, high, load, known, rate_hz, update_hz, load_lag_s, notes)


def _analysed(chunk: Chunk, analyser: Analyser, phases: int, names: list[str]) -> Floats:
    found = analyser.push(chunk.time_s, chunk.measured[:, :phases])
    columns = [
        {"voltage_v": across(found.rms_v, axis=1), "frequency_hz": found.frequency_hz}[name]
        for across in (np.mean, np.min, np.max)
        for name in names
    ]
    newest = (np.searchsorted(chunk.time_s, found.time_s, "right") - 1).clip(0)
    return np.column_stack([found.time_s, *columns, chunk.commands[newest]])


def _update_hz(time_s: Floats, values: Floats, rate_hz: float) -> float:
    """A meter's own pace shows as a run of changes that come evenly, and none that come sooner."""
    waits_s = np.diff(time_s[1:][np.diff(values) != 0])
    if len(waits_s) < _EVEN_UPDATES or waits_s.min() * rate_hz < 1.5:
        return rate_hz
    quick = waits_s <= 1.5 * waits_s.min()
    in_a_run = sliding_window_view(quick, _EVEN_UPDATES).all(axis=1).any()
    return float(1 / waits_s[quick].mean()) if in_a_run else rate_hz


def _as_logged(chunk: Chunk, names: list[str]) -> Floats:
    low, high = chunk.measured.copy(), chunk.measured.copy()
    if chunk.phase_rms_v is not None:
        at = names.index("voltage_v")
        low[:, at], high[:, at] = chunk.phase_rms_v.min(axis=1), chunk.phase_rms_v.max(axis=1)
    return np.column_stack([chunk.time_s, chunk.measured, low, high, chunk.commands])
