"""Simulated runs as RMS voltage and frequency at 200 Hz."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from gentwin.errors import InputError
from gentwin.params import Params
from gentwin.params.logs import GeneratorParams
from gentwin.params.signals import SignalsParams
from gentwin.records import Record
from gentwin.signals import Block, Preprocessor
from gentwin.testbed.drift import Drift
from gentwin.testbed.machine import Machine
from gentwin.testbed.schedule import Schedule, check_duration
from gentwin.testbed.simulation import (
    DEFAULT_MACHINE,
    PHASE_COLUMNS,
    WAVEFORM_RATE_HZ,
    Chunk,
    Rig,
    simulate,
)


def simulate_record(
    schedule: Schedule,
    seconds: float,
    noise_seed: int,
    machine: Machine = DEFAULT_MACHINE,
    drift: Drift | None = None,
) -> Record:
    """What the default preprocessing makes of `simulate`, so it begins after the start-up cut."""
    chunks = simulate(schedule, seconds, noise_seed, machine, drift)
    blocks = [block for block in _preprocess(chunks, machine, SignalsParams()) if len(block)]
    if not blocks:
        raise InputError(f"A run of {seconds:g} s ends inside the filters' start-up. Lengthen it.")
    return Record(
        outputs=np.concatenate([block.outputs for block in blocks]),
        commands=np.concatenate([block.commands for block in blocks]),
        start_s=float(blocks[0].time_s[0]),
    )


def simulate_readings(
    schedule: Schedule, seconds: float, noise_seed: int, machine: Machine, drift: Drift | None
) -> Iterator[Chunk]:
    """What an RMS and frequency meter would log of the same run, from time 0.

    The low-pass filters are left to whoever reads the log, as they would be for a real meter.
    """
    check_duration(seconds)
    rig = Rig(schedule, noise_seed, machine, drift, WAVEFORM_RATE_HZ)
    chunks = chain(rig.run_in(), rig.chunks_until(seconds))
    for block in _preprocess(chunks, machine, SignalsParams(low_pass_hz={}, hampel_window_s=0)):
        kept = block.time_s >= 0
        if kept.any():
            columns = [block.time_s[kept], *block.commands[kept].T, *block.outputs[kept].T]
            names = ("time_s", "p_kw", "q_kvar", "voltage_v", "frequency_hz")
            yield dict(zip(names, columns, strict=True))


def _preprocess(
    chunks: Iterable[Chunk], machine: Machine, signals: SignalsParams
) -> Iterator[Block]:
    generator = GeneratorParams(
        nominal_voltage_v=machine.nominal_voltage_v,
        nominal_frequency_hz=machine.nominal_frequency_hz,
        rated_kva=machine.rated_kva,
    )
    preprocessor = Preprocessor(
        Params(generator=generator, signals=signals), waveforms=True, input_rate_hz=WAVEFORM_RATE_HZ
    )
    for chunk in chunks:
        yield preprocessor.push(
            chunk["time_s"],
            np.column_stack([chunk[name] for name in PHASE_COLUMNS]),
            np.column_stack([chunk["p_kw"], chunk["q_kvar"]]),
        )
