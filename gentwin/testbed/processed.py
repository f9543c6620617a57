"""Simulated runs as RMS voltage and frequency."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.records import Record
from gentwin.measurements.signals import Block, Preprocessor
from gentwin.params import Params
from gentwin.params.signals import SignalsParams
from gentwin.testbed.drift import Drift
from gentwin.testbed.intervals import logged_rows
from gentwin.testbed.load_profiles import Schedule, check_duration
from gentwin.testbed.machines import DEFAULT_MACHINE, AnyMachine, generator_params
from gentwin.testbed.simulation import PHASE_COLUMNS, WAVEFORM_RATE_HZ, Chunk, RecordedRun, simulate

METER_RATE_HZ = 200.0
_READINGS = ("p_kw", "q_kvar", "voltage_v", "frequency_hz")


def simulate_record(
    schedule: Schedule,
    seconds: float,
    noise_seed: int,
    machine: AnyMachine = DEFAULT_MACHINE,
    drift: Drift | None = None,
    *,
    phases: bool = False,
) -> Record:
    """What the default preprocessing makes of `simulate`, so it begins after the start-up cut.

    With `phases`, the record has its `phase_extremes` too.
    """
    chunks = simulate(schedule, seconds, noise_seed, machine, drift)
    blocks = list(filter(len, _preprocess(chunks, machine, SignalsParams(), phases=phases)))
    if not blocks:
        raise InputError(f"A run of {seconds:g} s ends inside the filters' start-up. Lengthen it.")
    extremes = [block.phase_extremes for block in blocks if block.phase_extremes is not None]
    return Record(
        outputs=np.concatenate([block.outputs for block in blocks]),
        commands=np.concatenate([block.commands for block in blocks]),
        start_s=float(blocks[0].time_s[0]),
        phase_extremes=np.concatenate(extremes) if phases else None,
    )


def simulate_readings(
    schedule: Schedule,
    seconds: float,
    noise_seed: int,
    machine: AnyMachine,
    drift: Drift | None,
    rate_hz: float = METER_RATE_HZ,
    *,
    measured_power: bool = False,
    sampled: bool = False,
) -> Iterator[Chunk]:
    """What an RMS and frequency meter would log of the same run, from time 0.

    Below METER_RATE_HZ a row is the mean of the readings since the row before, unless `sampled`.
    The low-pass filters are left to whoever reads the log, as they would be for a real meter.
    """
    check_duration(seconds)
    if not 0 < rate_hz <= WAVEFORM_RATE_HZ:
        raise InputError(
            f"Cannot log RMS values at {rate_hz:g} Hz; give a rate above 0 and at most "
            f"{WAVEFORM_RATE_HZ:g} Hz."
        )
    slow = rate_hz < METER_RATE_HZ
    if slow and seconds * rate_hz <= 1:
        raise InputError(
            f"{seconds:g} s at {rate_hz:g} Hz make only one row. Raise the rate or the length."
        )
    recorded = RecordedRun(schedule, noise_seed, machine, drift, WAVEFORM_RATE_HZ, measured_power)
    # A slow log's last row can lie between two readings, and needs the later one too.
    chunks = chain(
        recorded.run_in(), recorded.chunks_until(seconds + (2 / METER_RATE_HZ if slow else 0))
    )
    meter = SignalsParams(
        model_rate_hz=max(rate_hz, METER_RATE_HZ), low_pass_hz={}, hampel_window_s=0
    )
    rows: Iterator[tuple[Floats, Floats]] = (
        (block.time_s, np.hstack([block.commands, block.outputs]))
        for block in _preprocess(chunks, machine, meter)
        if len(block)
    )
    if slow:
        rows = logged_rows(rows, rate_hz, seconds, sampled=sampled)
    for time_s, values in rows:
        kept = time_s >= 0
        if kept.any():
            chunk = {"time_s": time_s[kept], **dict(zip(_READINGS, values[kept].T, strict=True))}
            if slow and not measured_power:
                chunk["p_kw"], chunk["q_kvar"] = schedule.load_at(chunk["time_s"])
            yield chunk


def _preprocess(
    chunks: Iterable[Chunk], machine: AnyMachine, signals: SignalsParams, *, phases: bool = False
) -> Iterator[Block]:
    generator = generator_params(machine)
    preprocessor = Preprocessor(
        Params(generator=generator, signals=signals),
        waveforms=True,
        input_rate_hz=WAVEFORM_RATE_HZ,
        phases=len(PHASE_COLUMNS) if phases else 0,
    )
    for chunk in chunks:
        yield preprocessor.push(
            chunk["time_s"],
            np.column_stack([chunk[name] for name in PHASE_COLUMNS]),
            np.column_stack([chunk["p_kw"], chunk["q_kvar"]]),
        )
