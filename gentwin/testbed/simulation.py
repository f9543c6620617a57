"""Run the generator set under a schedule, chunk by chunk."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.testbed.diesel import Diesel
from gentwin.testbed.diesel_plant import DieselPlant
from gentwin.testbed.drift import Drift
from gentwin.testbed.gas_plant import GasPlant
from gentwin.testbed.load_profiles import Schedule, check_duration
from gentwin.testbed.machines import DEFAULT_MACHINE, AnyMachine
from gentwin.testbed.plant import Plant
from gentwin.testbed.power_meter import PowerMeter
from gentwin.testbed.recorder import Recorder
from gentwin.testbed.seeding import random_stream
from gentwin.testbed.stepping import STEPS_PER_S, TERMINAL_COLUMNS

Chunk = dict[str, Floats]

WAVEFORM_RATE_HZ = 2000.0
PHASE_COLUMNS = ("va_v", "vb_v", "vc_v")
CHUNK_SAMPLES = 60_000
# The set runs this long before time 0, so that its steady oscillation has built up.
RUN_IN_S = 5


def simulate(
    schedule: Schedule,
    seconds: float,
    noise_seed: int,
    machine: AnyMachine = DEFAULT_MACHINE,
    drift: Drift | None = None,
    rate_hz: float = WAVEFORM_RATE_HZ,
    *,
    chunk_samples: int = CHUNK_SAMPLES,
    measured_power: bool = False,
) -> Iterator[Chunk]:
    """Chunks of time_s, p_kw, q_kvar, va_v, vb_v and vc_v, for 0 ≤ time_s < seconds.

    The values do not depend on `chunk_samples`, and the machine's motion not on `rate_hz`.
    p_kw and q_kvar are the load's set points, or with `measured_power` a meter's readings.
    """
    check_duration(seconds)
    if chunk_samples < 1:
        raise InputError(f"chunk_samples is {chunk_samples}; it must be 1 or more.")
    recorded = RecordedRun(schedule, noise_seed, machine, drift, rate_hz, measured_power)
    recorded.run_in()
    return recorded.chunks_until(seconds, chunk_samples)


class RecordedRun:
    """Plant, load and recorder on one clock, which starts RUN_IN_S before time 0."""

    def __init__(
        self,
        schedule: Schedule,
        noise_seed: int,
        machine: AnyMachine,
        drift: Drift | None,
        rate_hz: float,
        measured_power: bool,
    ) -> None:
        if not 2 * machine.nominal_frequency_hz < rate_hz <= 1e6:
            raise InputError(
                f"Cannot record {machine.nominal_frequency_hz:g} Hz waveforms at {rate_hz:g} Hz; "
                "give more than two samples a cycle and at most 1 MHz."
            )
        self._schedule, self._rate_hz = schedule, rate_hz
        p_kw, q_kvar = self._load_at(np.zeros(1))
        kind: Callable[..., Plant[Any]] = DieselPlant if isinstance(machine, Diesel) else GasPlant
        self._plant = kind(machine, p_kw[0], q_kvar[0])
        self._drifted = drift.applied_to(machine) if drift else machine
        self._meter = PowerMeter(machine, noise_seed) if measured_power else None
        self._recorder = Recorder(machine, rate_hz, noise_seed)
        self._noise = random_stream(noise_seed, "machine")
        self._next_step = -RUN_IN_S * STEPS_PER_S
        self._next_sample = math.ceil(-RUN_IN_S * rate_hz + 1e-6)
        # A drift from time 0 has always been there, and so belongs to the run-in too.
        later = drift is not None and drift.at_s > 0
        self._drift_step = round(drift.at_s * STEPS_PER_S) if drift and later else self._next_step
        self._terminal = np.empty((0, len(TERMINAL_COLUMNS)))

    def run_in(self) -> list[Chunk]:
        return list(self.chunks_until(0.0))

    def chunks_until(self, end_s: float, chunk_samples: int = CHUNK_SAMPLES) -> Iterator[Chunk]:
        end = math.ceil(end_s * self._rate_hz - 1e-6)
        while self._next_sample < end:
            yield self._record(min(self._next_sample + chunk_samples, end))

    def _record(self, end_sample: int) -> Chunk:
        samples = np.arange(self._next_sample, end_sample, dtype=np.float64)
        self._next_sample = end_sample
        steps = samples * STEPS_PER_S / self._rate_hz
        # The next sample can still lie between the last two steps.
        pieces = [self._terminal[-2:]]
        first_step, end_step = self._next_step - len(pieces[0]), math.floor(steps[-1]) + 2
        if self._next_step <= self._drift_step < end_step:
            pieces.append(self._advance_to(self._drift_step))
            self._plant.retune(self._drifted)
        self._terminal = np.concatenate([*pieces, self._advance_to(end_step)])

        time_s = samples / self._rate_hz
        if self._meter:
            p_kw, q_kvar = self._terminal[np.floor(steps).astype(int) - first_step, 2:].T
        else:
            p_kw, q_kvar = self._load_at(time_s)
        phases_v = self._recorder.sample(steps, first_step, self._terminal)
        waveforms = dict(zip(PHASE_COLUMNS, phases_v, strict=True))
        return {"time_s": time_s, "p_kw": p_kw, "q_kvar": q_kvar, **waveforms}

    def _advance_to(self, end_step: int) -> Floats:
        time_s = np.arange(self._next_step, end_step, dtype=np.float64) / STEPS_PER_S
        self._next_step = end_step
        normals = self._noise.standard_normal((len(time_s), 2))
        terminal = self._plant.advance(time_s, *self._load_at(time_s), normals)
        if self._meter:
            terminal[:, 2:] = self._meter.read(terminal[:, 2:])
        return terminal

    def _load_at(self, time_s: Floats) -> tuple[Floats, Floats]:
        return self._schedule.load_at(np.maximum(time_s, 0))
