"""What a benchmark sees of a machine: its nameplate, its true response and its noisy log."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy.signal import lfilter

from . import island

RATE_HZ = 200.0
SOLVER_HZ = 1000.0
WANDER_S = 1.5


@dataclass(frozen=True)
class Meter:
    cycles: tuple[float, float]  # over which it reads voltage and frequency
    noise: tuple[float, float]  # deviations, as shares of nominal
    wander: tuple[float, float]

    def read(self, trace, every, steps_per_cycle):
        """Readings of a trace of voltage and speed. A jump of phase is not read as frequency."""
        volts = np.sqrt(island.meter(trace[:, 0] ** 2, every, self.cycles[0] * steps_per_cycle))
        speed = island.meter(trace[:, 1].copy(), every, self.cycles[1] * steps_per_cycle)
        return np.column_stack([volts, speed])

    def errors(self, samples, random):
        """White noise, and a smooth wander that stands for the set's own unsteadiness."""
        run_in = round(10 * WANDER_S * RATE_HZ)
        keep = np.exp(-2 / (WANDER_S * RATE_HZ))
        white = random.normal(size=(run_in + samples, 2))
        wander = lfilter([1.0], np.poly([keep, keep]), white, axis=0)[run_in:]
        wander *= np.sqrt((1 - keep**2) ** 3 / (1 + keep**2))
        return wander * self.wander + random.normal(0, self.noise, (samples, 2))


@dataclass(frozen=True, eq=False)
class Machine:
    name: str
    family: str
    rated_kva: float
    rated_kw: float
    nominal_v: float  # phase to neutral
    nominal_hz: float
    largest_step: float  # of rated kW, from no load
    meter: Meter
    parts: object

    def respond(self, cases, rate_hz=RATE_HZ):
        """Noise-free volts and hertz for each case, NaN from where the set stalls.

        A case's columns are the kW and kvar of an impedance at nominal voltage and frequency, then
        optionally kW and kvar of constant power. It starts in steady running at its first row.
        """
        substeps = ceil(SOLVER_HZ / rate_hz)
        solver_hz = rate_hz * substeps
        traces = self._traces([self._per_unit(case) for case in cases], substeps, 1 / solver_hz)
        nominal = (self.nominal_v, self.nominal_hz)
        return [self.meter.read(t, substeps, solver_hz / self.nominal_hz) * nominal for t in traces]

    def record(self, loads, seed, steady_s=0):
        """What the default preprocessing makes of the case's RMS log.

        It drops the first moments, so a case that moves at once needs `steady_s` before it.
        """
        return self.logged(self.respond([loads])[0], loads, seed, steady_s)

    def logged(self, outputs, loads, seed, steady_s=0):
        """The same, of outputs that its meter has read."""
        from gentwin.common.records import Record
        from gentwin.measurements.signals import Preprocessor

        if np.isnan(outputs).any():
            raise ValueError(f"{self.name} stalls under these loads, so they leave no log.")
        lead = ((round(steady_s * RATE_HZ), 0), (0, 0))
        outputs, loads = np.pad(outputs, lead, "edge"), np.pad(loads, lead, "edge")
        errors = self.meter.errors(len(outputs), np.random.default_rng([seed, *self.name.encode()]))
        outputs += errors * (self.nominal_v, self.nominal_hz)
        commands = np.asarray(loads, float).reshape(len(outputs), -1, 2).sum(axis=1)
        preprocessor = Preprocessor(self.params(), waveforms=False, input_rate_hz=RATE_HZ)
        block = preprocessor.push(np.arange(len(outputs)) / RATE_HZ, outputs, commands)
        return Record(block.outputs, block.commands, float(block.time_s[0]))

    def params(self, **sections):
        from gentwin.params import Params

        nameplate = {
            "nominal_voltage_v": self.nominal_v,
            "nominal_frequency_hz": self.nominal_hz,
            "rated_kva": self.rated_kva,
            "rated_kw": self.rated_kw,
        }
        return Params(**{**sections, "generator": nameplate | sections.get("generator", {})})

    def _traces(self, cases, substeps, step_s):
        return (island.run(self.parts.copy(), loads, substeps, step_s) for loads in cases)

    def _per_unit(self, case):
        case = np.asarray(case, float)
        if case.ndim != 2 or case.shape[1] not in (2, 4) or not len(case):
            raise ValueError(f"A case has rows of two or four columns, not the shape {case.shape}.")
        loads = np.zeros((len(case), 4))
        loads[:, : case.shape[1]] = case / self.rated_kva
        return loads
