"""The time step that both plants share, and the elements they are built from."""

import math

from gentwin.common.arrays import Floats
from gentwin.common.compiled import Fields, compiled

STEPS_PER_S = 1000
STEP_S = 1 / STEPS_PER_S
# Beyond these a real set's protection would have opened the breaker.
TRIP_BELOW_PU = 0.5
TRIP_ABOVE_PU = 1.5
# What a plant gives for each step, by column. The angle is ahead of a phasor that turns at the
# nominal frequency.
TERMINAL_COLUMNS = ("voltage_pu", "angle_rad", "p_pu", "q_pu")


@compiled
def trips(voltage: float, speed: float) -> bool:
    return not (TRIP_BELOW_PU < voltage < TRIP_ABOVE_PU and TRIP_BELOW_PU < speed < TRIP_ABOVE_PU)


@compiled
def solve_stator(
    state: Fields, r: float, d_reactance: float, q_reactance: float, g: float, b: float
) -> tuple[float, float, float, float]:
    """v_d, v_q, i_d and i_q of e_d and e_q behind the reactances, feeding the admittance g − jb."""
    x_d, x_q = state.speed * d_reactance, state.speed * q_reactance
    dd, dq = 1 + r * g + x_q * b, r * b - x_q * g
    qd, qq = x_d * g - r * b, 1 + r * g + x_d * b
    scale = state.speed / (dd * qq - dq * qd)
    v_d = scale * (qq * state.e_d - dq * state.e_q)
    v_q = scale * (dd * state.e_q - qd * state.e_d)
    return v_d, v_q, g * v_d + b * v_q, g * v_q - b * v_d


@compiled
def accelerate(machine: Fields, state: Fields, surplus_torque: float) -> None:
    state.speed += STEP_S * surplus_torque / (2 * machine.inertia_s)
    slip_hz = (state.speed - 1) * machine.nominal_frequency_hz
    state.rotor_angle_rad += STEP_S * 2 * math.pi * slip_hz


@compiled
def voltage_error(
    machine: Fields, state: Fields, voltage: float, speed: float, normal: float
) -> float:
    """What the regulator sees. Its set point wanders, and falls with speed below the knee."""
    state.sensed_voltage = lag(state.sensed_voltage, voltage, machine.sensing_lag_s)
    state.regulator_noise = wander(state.regulator_noise, normal, machine.regulator_noise_lag_s)
    roll_off = machine.roll_off_slope * max(machine.roll_off_knee_pu - speed, 0.0)
    noise = machine.regulator_noise_pu * state.regulator_noise
    return float(machine.set_voltage_pu - roll_off + noise - state.sensed_voltage)


@compiled
def delayed(state: Fields, ring: Floats, value: float, steps: float) -> float:
    """Put the value in the ring, and give the one of that many steps ago."""
    newest = int(state.newest_delayed) + 1 if state.newest_delayed + 1 < len(ring) else 0
    state.newest_delayed = newest
    ring[newest] = value
    return float(ring[newest - int(steps + 0.5)])


@compiled
def lag(value: float, target: float, lag_s: float) -> float:
    return value + (target - value) * (STEP_S / lag_s)


@compiled
def wander(value: float, normal: float, lag_s: float) -> float:
    """One step of a first-order random process of unit variance."""
    kept = 1 - STEP_S / lag_s
    return kept * value + math.sqrt(1 - kept * kept) * normal


@compiled
def clip(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)
