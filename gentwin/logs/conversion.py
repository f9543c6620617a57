"""From a log to processed samples, a chunk at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gentwin.arrays import Floats
from gentwin.errors import InputError, NotEnoughDataError
from gentwin.logs.log import Log, open_log
from gentwin.logs.table import cell_error
from gentwin.params import Params
from gentwin.signals import Preprocessor
from gentwin.store.processed import column_names, write_processed


@dataclass(frozen=True)
class Conversion:
    samples: int
    notes: tuple[str, ...]  # all that was cut, held or skipped, in words
    epoch_s: float | None
    simulated: bool


def convert_log(path: Path, params: Params, out: Path, name: str | None = None) -> Conversion:
    """Write processed Parquet, whole or not at all. `name` stands for the path in messages."""
    log = open_log(path, params, name)
    if out.exists() and out.samefile(path):
        raise InputError(f"{out} is the log itself. Choose another name for the output.")
    preprocessor = _preprocessor(log, params)
    samples = 0
    with write_processed(out, params.layout) as append:
        for time_s, outputs, commands in _processed(log, preprocessor):
            append(time_s, outputs, commands)
            samples += len(time_s)
    return Conversion(samples, tuple(preprocessor.notes()), log.epoch_s, log.simulated)


def processed_frame(path: Path, params: Params) -> pd.DataFrame:
    """What `convert_log` would write, in memory."""
    log = open_log(path, params)
    blocks = [np.column_stack(block) for block in _processed(log, _preprocessor(log, params))]
    return pd.DataFrame(np.concatenate(blocks), columns=column_names(params.layout))


def _preprocessor(log: Log, params: Params) -> Preprocessor:
    try:
        return Preprocessor(params, waveforms=log.waveforms, input_rate_hz=log.rate_hz)
    except InputError as error:
        raise InputError(f"{log.table.source.name}: {error}") from None


def _processed(log: Log, preprocessor: Preprocessor) -> Iterator[tuple[Floats, Floats, Floats]]:
    last_s, samples = -np.inf, 0
    for chunk in log.chunks():
        if (backward := np.diff(chunk.time_s, prepend=last_s) <= 0).any():
            problem = (
                "the time is not later than in the row above. Sort the rows by time, export it "
                "with more digits, or save each recording as a file of its own."
            )
            raise cell_error(log.table, chunk.rows[np.argmax(backward)], log.time_position, problem)
        last_s = chunk.time_s[-1]
        block = preprocessor.push(chunk.time_s, chunk.measured, chunk.commands)
        samples += len(block.time_s)
        yield block.time_s, block.outputs, block.commands
    if samples == 0:
        raise NotEnoughDataError(
            f"{log.table.source.name} has no unbroken stretch that outlasts the start-up of the "
            "filters. Record for longer, or raise signals.max_gap_s if the log has many gaps."
        )
