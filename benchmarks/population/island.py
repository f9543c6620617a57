"""One set alone on its load: the only place where the parts meet."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numba import njit

from . import alternator, engine, exciter, governor

STALL_SPEED, COLLAPSE_VOLTS = 0.6, 0.2
DRIVE_LINK_S = 0.015  # a drive's DC link rides through faster changes of voltage
DRIVE_LIMIT_VOLTS = 0.7  # below this a drive can draw no more, and acts as an impedance


class Set(NamedTuple):
    alternator: np.ndarray
    exciter: np.ndarray
    engine: np.ndarray
    governor: np.ndarray
    inertia_s: float  # H, on the rated kVA
    power_factor: float  # rated kW over rated kVA

    def copy(self):
        return Set(*(part.copy() for part in self[:4]), *self[4:])


@njit(cache=True)
def load_admittance(load, volts, speed):
    """A reactor draws more as the frequency falls, and a capacitor less."""
    drive = 1 / max(volts, DRIVE_LIMIT_VOLTS) ** 2
    susceptance = load[1] / speed if load[1] > 0 else load[1] * speed
    return complex(load[0] + load[2] * drive, -susceptance - load[3] * drive)


@njit(cache=True)
def settle(a, x, e, g, history, power_factor, load):
    """Put the parts in steady running. Gives voltage and speed, or NaN if it cannot be carried."""
    volts = speed = 1.0
    for _ in range(40):
        current = load_admittance(load, volts, speed) * volts
        torque = alternator.settle(a, volts, current, speed)
        command = engine.settle(e, history, torque / power_factor, speed)
        if np.isnan(command):
            return np.nan, np.nan
        new_speed = governor.settle(g, command, volts * current.real / power_factor)
        new_volts = exciter.settle(x, -current.imag, speed, a.field_current)
        if abs(new_speed - speed) + abs(new_volts - volts) < 1e-11:
            break
        volts, speed = new_volts, new_speed
    return (volts, speed) if command <= engine.command_limit(e) else (np.nan, np.nan)


@njit(cache=True, error_model="numpy")
def run(parts, loads, substeps, step_s):
    """Terminal voltage and speed, per unit, at the start of each step; NaN from a stall.

    Each row of `loads` is per unit of rated kVA: an impedance's P and Q, then constant P and Q.
    The run changes the parts' state, so give it a copy.
    """
    a, x, e, g = parts.alternator[0], parts.exciter[0], parts.engine[0], parts.governor[0]
    history = np.zeros(engine.HISTORY)
    trace = np.full((len(loads) * substeps, 2), np.nan)
    link_volts, speed = settle(a, x, e, g, history, parts.power_factor, loads[0])
    if np.isnan(speed):
        return trace
    for row in range(len(loads)):
        load = (loads[row, 0], loads[row, 1], loads[row, 2], loads[row, 3])
        for step in range(row * substeps, (row + 1) * substeps):
            y = load_admittance(load, link_volts, speed)
            source, (dd, dq, qd, qq) = alternator.norton(a, speed)
            dd, dq, qd, qq = dd + y.real, dq - y.imag, qd + y.imag, qq + y.real
            scale = 1 / (dd * qq - dq * qd)
            v_d = (qq * source.real - dq * source.imag) * scale
            v_q = (dd * source.imag - qd * source.real) * scale
            volts = sqrt(v_d**2 + v_q**2)
            if not (speed > STALL_SPEED and volts > COLLAPSE_VOLTS):
                return trace
            trace[step, 0], trace[step, 1] = volts, speed

            field = exciter.advance(x, volts, -y.imag * volts, speed, a.field_current, step_s)
            braking = alternator.advance(a, y * complex(v_d, v_q), field, step_s)
            power = y.real * volts**2 / parts.power_factor
            command = governor.advance(g, speed, power, engine.command_limit(e), step_s)
            driving = parts.power_factor * engine.advance(e, history, command, speed, step_s)
            speed += step_s * (driving - braking) / (2 * parts.inertia_s)
            link_volts += step_s * (volts - link_volts) / DRIVE_LINK_S
    return trace


@njit(cache=True)
def meter(values, every, window):
    """At every so many steps, the mean of the last `window`, which need not be whole."""
    whole = int(window)
    means = np.empty(len(values) // every)
    for sample in range(len(means)):
        now = sample * every
        total = (window - whole) * values[max(now - whole, 0)]
        for back in range(whole):
            total += values[max(now - back, 0)]
        means[sample] = total / window
    return means
