"""Estimate a machine's nominal values from a log of it."""

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.measurements.logs.log import Log
from gentwin.measurements.logs.meaning.outputs import Outputs
from gentwin.measurements.logs.meaning.scaling import positions_in, stacked
from gentwin.measurements.logs.meaning.time_column import first_rows
from gentwin.measurements.logs.meaning.timed_table import TimedTable
from gentwin.measurements.logs.meaning.wrong_units import standard_phase_v
from gentwin.measurements.logs.sifting import Sifter
from gentwin.measurements.signals.bad_rows import without_markers

_BLOCK_S = 0.2
_RUNNING_SHARE = 0.85
_STEADY_SHARE = 0.06
_MAX_ROWS = 2_000_000


def running_levels(timed: TimedTable, outputs: Outputs) -> dict[str, float]:
    """The usual voltage and frequency while the machine runs, as far as the log has them."""
    parts = (stacked(outputs.sums, batch) for _, batch in timed.batches(positions_in(outputs.sums)))
    values = np.nan_to_num(first_rows(parts, _MAX_ROWS), posinf=0, neginf=0).clip(-1e12, 1e12)
    if not outputs.waveforms:
        named = zip(outputs.channels, values.T, strict=True)
        return {
            entry.channel.name: _running(without_markers(column, entry.settings.scale))
            for entry, column in named
        }
    blocks = _blocks(values[:, 0], timed.rate_hz)
    rms_v = np.sqrt((blocks**2).mean(axis=1))
    # A fault record may have only a few sound cycles, so the level goes by all phases at once.
    alike = len(outputs.waveforms) == 1
    short = _blocks((values**2).mean(axis=1), timed.rate_hz / (2 if alike else 10))
    voltage_v = _running(np.sqrt(short.mean(axis=1)))
    live = blocks[np.argsort(np.abs(rms_v - voltage_v))[:25]]
    size = 8 * live.shape[1]
    spectra = np.abs(np.fft.rfft(live - live.mean(axis=1, keepdims=True), size))
    frequency_hz = float(np.median(spectra.argmax(axis=1))) * timed.rate_hz / size
    return {"voltage_v": voltage_v, "frequency_hz": frequency_hz}


def nominal_voltage_v(level_v: float) -> float:
    """The nearest standard phase voltage, or the level itself where none is near."""
    return standard_phase_v(level_v) or rounded(level_v, 3)


def largest_load_kva(log: Log) -> float:
    """Of means over a few cycles, since computed power ripples."""
    largest_kva = 0.0
    for chunk in Sifter(log).run(log.chunks()):
        known = np.nan_to_num(chunk.commands, posinf=0, neginf=0).clip(-1e12, 1e12)
        means = [np.median(_blocks(column, log.rate_hz), axis=1) for column in known.T]
        largest_kva = max(largest_kva, float(np.linalg.norm(means, axis=0).max()))
    return largest_kva


def rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")


def _blocks(values: Floats, rate_hz: float) -> Floats:
    size = min(max(round(_BLOCK_S * rate_hz), 1), len(values))
    return values[: len(values) // size * size].reshape(-1, size)


def _running(levels: Floats) -> float:
    """The level of undisturbed running: that at the start, unless it is far under the rest."""
    if not len(levels):
        return 0.0
    high, first = (
        np.quantile(levels, 0.95, method="lower"),
        np.median(levels[: max(len(levels) // 50, 1)]),
    )
    anchor = first if first >= _RUNNING_SHARE * high else high
    return float(np.median(levels[abs(levels - anchor) <= _STEADY_SHARE * anchor].tolist() or 0))
