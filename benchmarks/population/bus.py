"""Several of the population's sets on one bus, written apart from gentwin's own joining.

Nothing is added to damp the rotors' swings: the alternators have damper windings. The sets' parts
are as they were load-tested, with their set points trimmed to equal shares at the start.
"""

from dataclasses import dataclass
from math import pi

import numpy as np
from numba import njit

from . import alternator, engine, exciter, governor, island
from .machine import RATE_HZ, SOLVER_HZ, Machine

LINE_FILTER_S = 0.1  # of the power that a load-sharing line carries


@dataclass(frozen=True)
class Event:
    """At time 0 the load changes, or a set trips. Loads are an impedance's kW and kvar."""

    before: tuple[float, float]
    after: tuple[float, float]
    tripped: int | None = None


@dataclass(frozen=True, eq=False)
class Bus:
    machines: tuple[Machine, ...]
    sharing_line: float = 0.0  # speed asked for, per unit of kW below the mean; 0 shares by droop
    cross_current: float = 0.0  # voltage given up, per unit of reactive current above the mean

    def respond(self, events, seconds):
        """For each event, volts and hertz as the first set's meter reads them, and each set's kW.

        The first row is the start and time 0 is the next. All is NaN from a stall.
        """
        first, every = self.machines[0], round(SOLVER_HZ / RATE_HZ)
        nominal = (first.nominal_v, first.nominal_hz)
        steps_per_cycle = SOLVER_HZ / first.nominal_hz
        window = first.meter.cycles[0] * steps_per_cycle
        answers = []
        for trace in self._traces(events, round(seconds * SOLVER_HZ)):
            trace = np.pad(trace, ((every - 1, 0), (0, 0)), "edge")
            kw = [island.meter(power.copy(), every, window) for power in trace[:, 2:].T]
            outputs = first.meter.read(trace, every, steps_per_cycle) * nominal
            answers.append((outputs, np.transpose(kw) * self.kva))
        return answers

    @property
    def kva(self):
        return np.array([machine.rated_kva for machine in self.machines])

    def _traces(self, events, steps):
        sets, weights = [machine.parts for machine in self.machines], self.kva / self.kva.sum()
        inertia_s = np.array([each.inertia_s for each in sets])
        power_factor = np.array([each.power_factor for each in sets])
        wiring = (self.sharing_line, self.cross_current, 2 * pi * self.machines[0].nominal_hz)
        for event in events:
            parts = tuple(np.concatenate([each[kind] for each in sets]) for kind in range(4))
            history = np.zeros((len(sets), engine.HISTORY))
            loads = np.pad([event.before, event.after], ((0, 0), (0, 2))) / self.kva.sum()
            start = _trim(parts, history, power_factor, weights, loads[0])
            tripped = -1 if event.tripped is None else event.tripped
            sizes = (weights, inertia_s, power_factor)
            yield _run(parts, history, sizes, wiring, start, loads, tripped, steps)


def _trim(parts, history, power_factor, weights, load):
    """Bring every set to the mean of the voltages and speeds that they would hold alone."""

    def alone():
        sets = zip(*parts, history, power_factor, strict=True)
        return np.array([island.settle(*each, load) for each in sets])

    common = weights @ alone()
    for _ in range(8):
        short = common - alone()
        parts[1]["set_point"] += short[:, 0]
        parts[3]["set_point"] += short[:, 1]
    alone()
    return tuple(common)


@njit(cache=True)
def _stator(a, speed, turn, bus_volts):
    """The current that a set gives the bus. `turn` takes a phasor into the set's own frame."""
    source, (dd, dq, qd, qq) = alternator.norton(a, speed)
    v = bus_volts * turn
    return (source - complex(dd * v.real + dq * v.imag, qd * v.real + qq * v.imag)) / turn


@njit(cache=True)
def _surplus(a, speeds, turns, weights, admittance, bus_volts):
    total = -admittance * bus_volts
    for k in range(len(a)):
        total += weights[k] * _stator(a[k], speeds[k], turns[k], bus_volts)
    return total


@njit(cache=True)
def _bus_volts(a, speeds, turns, weights, admittance):
    """The surplus of current is linear in the voltage's two parts, so three trials find zero."""
    at_zero = _surplus(a, speeds, turns, weights, admittance, 0j)
    real = _surplus(a, speeds, turns, weights, admittance, 1 + 0j) - at_zero
    imaginary = _surplus(a, speeds, turns, weights, admittance, 1j) - at_zero
    crossed = complex((at_zero.conjugate() * imaginary).imag, (real.conjugate() * at_zero).imag)
    return -crossed / (real.conjugate() * imaginary).imag


@njit(cache=True, error_model="numpy")
def _run(parts, history, sizes, wiring, start, loads, tripped, steps):
    """Rows of voltage, speed and each set's power, per unit. The event follows the first row."""
    a, x, e, g = parts
    weights, inertia_s, power_factor = sizes[0].copy(), sizes[1], sizes[2]
    sharing_line, cross_current, radians_per_s = wiring
    count, step_s = len(a), 1 / SOLVER_HZ
    volts, speed = start
    trace = np.full((1 + steps, 2 + count), np.nan)
    current = island.load_admittance(loads[0], volts, speed) * volts
    on_q_axis = np.array([volts + complex(each.ra, speed * each.xq) * current for each in a])
    turns, speeds = 1j * np.abs(on_q_axis) / on_q_axis, np.full(count, speed)
    on_the_line = volts * current.real / power_factor
    currents = np.zeros(count, np.complex128)
    for step in range(1 + steps):
        if step == 1 and tripped >= 0:
            weights[tripped] = 0.0
        speed = (weights * inertia_s * speeds).sum() / (weights * inertia_s).sum()
        admittance = island.load_admittance(loads[min(step, 1)], volts, speed)
        bus_volts = _bus_volts(a, speeds, turns, weights, admittance)
        volts = abs(bus_volts)
        if not (speed > island.STALL_SPEED and volts > island.COLLAPSE_VOLTS):
            break
        for k in range(count):
            currents[k] = _stator(a[k], speeds[k], turns[k], bus_volts) if weights[k] else 0
        powers = bus_volts * currents.conjugate()
        trace[step, 0], trace[step, 1], trace[step, 2:] = volts, speed, powers.real
        on_the_line += step_s * (powers.real / power_factor - on_the_line) / LINE_FILTER_S
        mean_power = (weights * on_the_line).sum() / weights.sum()
        mean_reactive = (weights * powers.imag).sum() / weights.sum() / volts
        for k in np.flatnonzero(weights):
            reactive = powers[k].imag / volts
            sensed = volts + cross_current * (reactive - mean_reactive)
            field = exciter.advance(x[k], sensed, reactive, speeds[k], a[k].field_current, step_s)
            braking = alternator.advance(a[k], currents[k] * turns[k], field, step_s)
            set_point, power = g[k].set_point, powers[k].real / power_factor[k]
            g[k].set_point += sharing_line * (mean_power - on_the_line[k])
            command = governor.advance(g[k], speeds[k], power, engine.command_limit(e[k]), step_s)
            g[k].set_point = set_point
            driving = power_factor[k] * engine.advance(e[k], history[k], command, speeds[k], step_s)
            speeds[k] += step_s * (driving - braking) / (2 * inertia_s[k])
            turns[k] *= np.exp(-1j * radians_per_s * (speeds[k] - speed) * step_s)
    return trace
