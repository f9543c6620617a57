"""Reduce a log of any length to statistics per block of rows. Every row is in one block."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gentwin.common.arrays import Floats
from gentwin.measurements.logs.conditioning import Conditioner
from gentwin.measurements.logs.log import Chunk, Log

_BLOCK_S = 0.5
_MIN_BLOCK_ROWS = 8
_MAX_BLOCK_ROWS = 1 << 15
_MAX_SPIKE_SAMPLES = 3
# Columns of the rows that `_blocks` gathers. The channels follow, measured ones first.
_ROW, _TIME, _FIRST_CHANNEL = 0, 1, 2


def block_statistics(log: Log, nominal_frequency_hz: float) -> pd.DataFrame:
    """One row per block.

    Columns: `rows`, `first_row`, `start_s`, `min_step_s` with `min_step_row`, `median_step_s`,
    and for waveforms `frequency_hz`. Channel `i`, counting measured ones and then commands, has
    `i.missing`, `i.level`, `i.min`, `i.max`, `i.low`, `i.high`, `i.changes` and
    `i.reversals`. Low and high leave out spikes. For a phase, level and extremes are its RMS.
    """
    chunks = Conditioner(log, nominal_frequency_hz).run(log.chunks())
    with np.errstate(all="ignore"):
        parts = [pd.DataFrame(_statistics(log, *blocks)) for blocks in _blocks(log, chunks)]
    return pd.concat(parts, ignore_index=True)


def _blocks(log: Log, chunks: Iterator[Chunk]) -> Iterator[tuple[Floats, Floats]]:
    """Values, and their steps from the row before, each (columns, blocks, rows in a block)."""
    size = min(max(round(_BLOCK_S * log.rate_hz), _MIN_BLOCK_ROWS), _MAX_BLOCK_ROWS)
    # The first column of `pending` is the row before those that wait.
    pending = np.full((_FIRST_CHANNEL + len(log.measured) + len(log.commands), 1), np.nan)
    for chunk in chunks:
        columns = np.array([chunk.rows, chunk.time_s, *chunk.measured.T, *chunk.commands.T])
        pending = np.concatenate([pending, columns], axis=1)
        # One block is held back to take the remainder, since a stub would have a false RMS.
        if (ready := ((pending.shape[1] - 1) // size - 1) * size) > 0:
            yield _shaped(pending[:, : ready + 1], size)
            pending = pending[:, ready:]
    yield _shaped(pending, pending.shape[1] - 1)


def _shaped(columns: Floats, size: int) -> tuple[Floats, Floats]:
    shape = (len(columns), -1, size)
    return columns[:, 1:].reshape(shape), np.diff(columns).reshape(shape)


def _statistics(log: Log, values: Floats, steps: Floats) -> dict[str, Floats]:
    count, size = values.shape[1:]
    steps_s = np.where(np.isnan(steps[_TIME]), 1 / log.rate_hz, steps[_TIME])
    shortest = np.arange(count), steps_s.argmin(axis=1)
    statistics = {
        "rows": np.full(count, float(size)),
        "first_row": values[_ROW, :, 0].copy(),
        "start_s": values[_TIME, :, 0].copy(),
        "min_step_s": steps_s[shortest],
        "min_step_row": values[_ROW][shortest],
        "median_step_s": np.median(steps_s, axis=1),
    }
    channels = zip(values[_FIRST_CHANNEL:], steps[_FIRST_CHANNEL:], strict=True)
    for index, (samples, changes) in enumerate(channels):
        finite = np.isfinite(samples)
        missing = np.count_nonzero(~finite, axis=1)
        is_phase = log.waveforms and index < len(log.measured)
        columns = {
            "missing": missing,
            "changes": np.count_nonzero(np.abs(changes) > 0, axis=1),
            "reversals": np.count_nonzero(changes[:, 1:] * changes[:, :-1] < 0, axis=1),
            **(_phase_levels if is_phase else _levels)(np.where(finite, samples, np.nan)),
        }
        statistics |= {f"{index}.{name}": column for name, column in columns.items()}
    if log.waveforms:
        phases = values[_FIRST_CHANNEL : _FIRST_CHANNEL + 3]
        statistics["frequency_hz"] = _turn_per_row(phases) * log.rate_hz
    return statistics


def _levels(samples: Floats) -> dict[str, Floats]:
    ordered = np.sort(samples, axis=1)  # NaN goes last, so a block of nothing else gives NaN.
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=1) - 1, 0)
    spikes = np.minimum((last + 1) // _MIN_BLOCK_ROWS, _MAX_SPIKE_SAMPLES)
    ranks = {"min": 0 * last, "low": spikes, "level": last // 2, "high": last - spikes, "max": last}
    return {name: ordered[np.arange(len(ordered)), rank] for name, rank in ranks.items()}


def _phase_levels(samples: Floats) -> dict[str, Floats]:
    present = np.count_nonzero(~np.isnan(samples), axis=1)
    rms = np.sqrt(np.nansum(samples**2, axis=1) / present)
    rms[present < samples.shape[1] / 4] = np.nan
    return dict.fromkeys(("min", "low", "level", "high", "max"), rms)


def _turn_per_row(phases: Floats) -> Floats:
    """How far the three-phase vector turns, in cycles, whichever way round."""
    a, b, c = phases
    vector = (2 * a - b - c) + 1j * np.sqrt(3) * (b - c)
    turns = vector[:, 1:] * vector[:, :-1].conj()
    total = np.where(np.isfinite(turns), turns, 0).sum(axis=1)
    return np.where(total == 0, np.nan, abs(np.angle(total)) / (2 * np.pi))
