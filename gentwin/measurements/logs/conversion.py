"""From a log to processed samples, a chunk at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gentwin.common.errors import InputError, NotEnoughDataError
from gentwin.measurements.logs.conditioning import Conditioner, power_lag_s
from gentwin.measurements.logs.formats.table import cell_error
from gentwin.measurements.logs.log import Chunk, Log, open_log
from gentwin.measurements.logs.noted_times import with_true_instants
from gentwin.measurements.processed import column_names, write_processed
from gentwin.measurements.signals import Block, Preprocessor
from gentwin.measurements.signals.repairs import Repairs
from gentwin.params import Params

_IMPLAUSIBLE_RATINGS = 3


@dataclass(frozen=True)
class Conversion:
    samples: int
    notes: tuple[str, ...]  # all that was cut, held or skipped, in words
    epoch_s: float | None
    simulated: bool


def convert_log(
    path: Path, params: Params, out: Path, name: str | None = None, *, phases: bool = False
) -> Conversion:
    """Write processed Parquet, whole or not at all. `name` stands for the path in messages.

    With `phases`, the file also keeps the lowest and highest phase's voltage, if the log has them.
    """
    log = open_log(path, params, name)
    if out.exists() and out.samefile(path):
        raise InputError(f"{out} is the log itself. Choose another name for the output.")
    notes: list[str] = []
    samples = 0
    phases = phases and log.phases > 0 and "voltage_v" in params.layout.output_names
    log_rate_hz = None if log.waveforms else log.rate_hz
    with write_processed(out, params.layout, log_rate_hz, phases=phases) as append:
        for block in _processed(log, params, notes, phases=phases):
            append(block.time_s, block.outputs, block.commands, block.phase_extremes)
            samples += len(block)
    return Conversion(samples, tuple(notes), log.epoch_s, log.simulated)


def processed_frame(path: Path, params: Params, *, up_to_now: bool = False) -> pd.DataFrame:
    """What `convert_log` would write, in memory. With `up_to_now`, its end must be whole."""
    blocks = _processed(open_log(path, params), params, [], up_to_now)
    rows = [np.column_stack([block.time_s, block.outputs, block.commands]) for block in blocks]
    return pd.DataFrame(np.concatenate(rows), columns=column_names(params.layout))


class Stages:
    """What a log's chunks pass through, whether it is a file or live."""

    def __init__(self, log: Log, params: Params, *, phases: bool = False) -> None:
        nominal_hz = params.generator.nominal_frequency_hz
        self.conditioner = Conditioner(log, nominal_hz)
        try:
            self.preprocessor = Preprocessor(
                params,
                waveforms=log.waveforms,
                input_rate_hz=log.rate_hz,
                phases=log.phases if phases else 0,
            )
        except InputError as error:
            raise InputError(f"{log.table.source.name}: {error}") from None
        self.repairs = Repairs(
            params,
            input_rate_hz=log.rate_hz,
            waveforms=log.waveforms,
            measured=log.measured_commands,
            lag_s=power_lag_s(log, nominal_hz),
        )

    def push(self, rows: Chunk) -> Block:
        """From the conditioner's rows, the samples now due, before repairs that need hindsight."""
        return self.preprocessor.push(rows.time_s, rows.measured, rows.commands, rows.phase_rms_v)


def _processed(
    log: Log, params: Params, notes: list[str], up_to_now: bool = False, *, phases: bool = False
) -> Iterator[Block]:
    """`notes` is filled once the last block has been given."""
    log = with_true_instants(log, params)
    name, stages = log.table.source.name, Stages(log, params, phases=phases)
    ends_s: list[float] = []
    chunks = in_time_order(log, log.chunks(phases=phases), ends_s)
    last_s, largest = None, 0.0
    for block in stages.repairs.run(map(stages.push, stages.conditioner.run(chunks))):
        last_s = block.time_s[-1] if len(block) else last_s
        largest = max(largest, float(abs(block.commands[:, 0]).max(initial=0)))
        yield block
    if last_s is None:
        raise NotEnoughDataError(
            f"{name} has no unbroken stretch of running that outlasts the start-up of the filters. "
            "Record for longer, check the nominal values in params.yaml, or raise "
            "signals.max_gap_s if the log has many gaps."
        )
    if up_to_now and ends_s[-1] - last_s > 2 / min(log.rate_hz, params.layout.rate_hz):
        raise InputError(
            f"The last {ends_s[-1] - last_s:.3g} s of {name} are missing values, an outage or a "
            "restart, so it does not show the generator as it is now. Give a log that ends running."
        )
    notes += [*log.notes, *stages.conditioner.sifter.notes()]
    notes += [*stages.preprocessor.notes(), *stages.repairs.notes()]
    if largest > _IMPLAUSIBLE_RATINGS * (load := params.layout.commands[0]).base:
        notes.append(
            f"{load.name} reaches {largest:,.0f} {load.unit}, against a rating of {load.base:g}. "
            "Check its unit and the rating in params.yaml."
        )


def in_time_order(log: Log, chunks: Iterator[Chunk], ends_s: list[float]) -> Iterator[Chunk]:
    """Each chunk's last time is added to `ends_s`."""
    ends_s.append(-np.inf)
    for chunk in chunks:
        if (backward := np.diff(chunk.time_s, prepend=ends_s[-1]) <= 0).any():
            problem = (
                "the time is not later than in the row above. Sort the rows by time, export it "
                "with more digits, or save each recording as a file of its own."
            )
            raise cell_error(log.table, chunk.rows[np.argmax(backward)], log.time_position, problem)
        ends_s.append(chunk.time_s[-1])
        yield chunk
