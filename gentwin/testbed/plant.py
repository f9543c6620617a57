"""The equations of engine, governor, machine, regulator and load, in per unit.

shaft      2H dω/dt = T_engine + noise − friction · ω − T_air_gap
engine     PI on 1 − ω → throttle (lag, rate and travel limits) → manifold lag → dead time
stator     v_d = ω (e_d + X′q i_q) − R i_d,    v_q = ω (e_q − X′d i_d) − R i_q
rotor      T′do de_q/dt = e_field − e_q − (Xd − X′d) i_d,    T′qo de_d/dt = (Xq − X′q) i_q − e_d
regulator  PI on 1 − slope · max(knee − ω, 0) − V → exciter lag, whose output scales with ω
load       i = (G − jB) v, with G and B following P / V² and Q / V²
"""

import cmath
import math
from dataclasses import asdict

import numpy as np

from gentwin.arrays import Floats
from gentwin.errors import InputError
from gentwin.signals.compiled import Fields, compiled, fields
from gentwin.testbed.machine import LONGEST_DEAD_TIME_S, Machine

STEPS_PER_S = 1000
STEP_S = 1 / STEPS_PER_S
# Beyond these a real set's protection would have opened the breaker.
TRIP_BELOW_PU = 0.5
TRIP_ABOVE_PU = 1.5


class Plant:
    """The state of a running set, which starts in equilibrium at the given load."""

    def __init__(self, machine: Machine, p_kw: float, q_kvar: float) -> None:
        self.retune(machine)
        p_pu, q_pu = p_kw / machine.rated_kva, q_kvar / machine.rated_kva
        # The q axis lies along V + (R + jXq) I; turn the phasors into the rotor's frame.
        current = complex(p_pu, -q_pu)
        q_axis = 1 + complex(machine.stator_resistance_pu, machine.q_reactance_pu) * current
        voltage = cmath.rect(1, math.pi / 2 - cmath.phase(q_axis))
        i_d, i_q = (current * voltage).real, (current * voltage).imag
        e_q = voltage.imag + machine.stator_resistance_pu * i_q
        field = e_q + machine.d_reactance_pu * i_d
        torque = p_pu + machine.stator_resistance_pu * abs(current) ** 2 + machine.friction_pu
        if not 0 <= torque <= self._constants.full_torque_pu or field > machine.field_ceiling_pu:
            raise InputError(
                f"The simulated set cannot carry its first load of {p_kw:g} kW and {q_kvar:g} "
                f"kvar. It is rated {machine.rated_kw:g} kW and {machine.rated_kva:g} kVA."
            )
        self._charges = np.full(round(LONGEST_DEAD_TIME_S * STEPS_PER_S) + 1, torque)
        self._state = fields(
            speed=1,
            rotor_angle_rad=0,
            governor_integral=torque,
            throttle=torque,
            manifold=torque,
            newest_charge=0,
            combustion_noise=0,
            e_q=e_q + machine.d_transient_reactance_pu * i_d,
            e_d=(machine.q_reactance_pu - machine.q_transient_reactance_pu) * i_q,
            sensed_voltage=1,
            regulator_integral=field,
            regulator_noise=0,
            field=field,
            load_voltage=1,
            conductance=p_pu,
            susceptance=q_pu,
        )

    def retune(self, machine: Machine) -> None:
        """Change the constants while running. The integrators carry on, so nothing jumps."""
        full_power_pu = machine.overload_ratio * machine.rated_kw / machine.rated_kva
        self._constants = fields(
            **asdict(machine), full_torque_pu=full_power_pu + machine.friction_pu
        )

    def advance(self, time_s: Floats, p_kw: Floats, q_kvar: Floats, normals: Floats) -> Floats:
        """Take one step per row, driven by (steps, 2) standard normal numbers.

        Returns (steps, 2): the terminal voltage in per unit, and its angle in radians ahead of
        a phasor that turns at the nominal frequency.
        """
        phasors = np.empty((len(time_s), 2))
        done = _advance(self._constants, self._state, self._charges, p_kw, q_kvar, normals, phasors)
        if done < len(time_s):
            raise InputError(
                f"The simulated set tripped at {max(time_s[done], 0):.2f} s under {p_kw[done]:g} "
                f"kW and {q_kvar[done]:g} kvar: its speed or voltage was off by half. "
                "Use a smaller load or smaller steps."
            )
        return phasors


@compiled
def _advance(
    machine: Fields,
    state: Fields,
    charges: Floats,
    p_kw: Floats,
    q_kvar: Floats,
    normals: Floats,
    phasors: Floats,
) -> int:
    for step in range(len(p_kw)):
        v_d, v_q, i_d, i_q = _solve_stator(machine, state)
        voltage = math.sqrt(v_d * v_d + v_q * v_q)
        if not (
            TRIP_BELOW_PU < voltage < TRIP_ABOVE_PU and TRIP_BELOW_PU < state.speed < TRIP_ABOVE_PU
        ):
            return step
        phasors[step, 0] = voltage
        phasors[step, 1] = state.rotor_angle_rad - math.atan2(v_d, v_q)

        power = v_d * i_d + v_q * i_q + machine.stator_resistance_pu * (i_d * i_d + i_q * i_q)
        engine = _engine_torque(machine, state, charges, normals[step, 0])
        surplus = engine - machine.friction_pu * state.speed - power / state.speed
        state.speed += STEP_S * surplus / (2 * machine.inertia_s)
        slip_hz = (state.speed - 1) * machine.nominal_frequency_hz
        state.rotor_angle_rad += STEP_S * 2 * math.pi * slip_hz

        _regulate(machine, state, voltage, normals[step, 1])
        d_reaction = (machine.d_reactance_pu - machine.d_transient_reactance_pu) * i_d
        q_reaction = (machine.q_reactance_pu - machine.q_transient_reactance_pu) * i_q
        state.e_q = _lag(state.e_q, state.field - d_reaction, machine.d_open_circuit_lag_s)
        state.e_d = _lag(state.e_d, q_reaction, machine.q_open_circuit_lag_s)

        state.load_voltage = _lag(state.load_voltage, voltage, machine.load_sensing_lag_s)
        per_kva = 1 / (machine.rated_kva * state.load_voltage**2)
        state.conductance = _lag(state.conductance, p_kw[step] * per_kva, machine.load_lag_s)
        state.susceptance = _lag(state.susceptance, q_kvar[step] * per_kva, machine.load_lag_s)
    return len(p_kw)


@compiled
def _solve_stator(machine: Fields, state: Fields) -> tuple[float, float, float, float]:
    """The stator's and the load's equations together, which are linear in v_d and v_q."""
    g, b, r = state.conductance, state.susceptance, machine.stator_resistance_pu
    x_d = state.speed * machine.d_transient_reactance_pu
    x_q = state.speed * machine.q_transient_reactance_pu
    dd, dq = 1 + r * g + x_q * b, r * b - x_q * g
    qd, qq = x_d * g - r * b, 1 + r * g + x_d * b
    scale = state.speed / (dd * qq - dq * qd)
    v_d = scale * (qq * state.e_d - dq * state.e_q)
    v_q = scale * (dd * state.e_q - qd * state.e_d)
    return v_d, v_q, g * v_d + b * v_q, g * v_q - b * v_d


@compiled
def _engine_torque(machine: Fields, state: Fields, charges: Floats, normal: float) -> float:
    error = 1 - state.speed
    integral = state.governor_integral + STEP_S * machine.governor_integral_gain_per_s * error
    state.governor_integral = _clip(integral, 0.0, machine.full_torque_pu)
    demand = _clip(integral + machine.governor_gain * error, 0.0, machine.full_torque_pu)
    rate = (demand - state.throttle) / machine.throttle_lag_s
    state.throttle += STEP_S * _clip(rate, -machine.closing_rate_pu_s, machine.opening_rate_pu_s)
    state.manifold = _lag(state.manifold, state.throttle, machine.manifold_lag_s)

    newest = int(state.newest_charge) + 1 if state.newest_charge + 1 < len(charges) else 0
    state.newest_charge = newest
    charges[newest] = state.manifold
    torque = charges[newest - int(machine.dead_time_s * STEPS_PER_S + 0.5)]

    state.combustion_noise = _wander(state.combustion_noise, normal, machine.combustion_lag_s)
    growth = 1 + machine.combustion_noise_growth * (torque - machine.friction_pu)
    return float(torque + machine.combustion_noise_pu * growth * state.combustion_noise)


@compiled
def _regulate(machine: Fields, state: Fields, voltage: float, normal: float) -> None:
    state.sensed_voltage = _lag(state.sensed_voltage, voltage, machine.sensing_lag_s)
    state.regulator_noise = _wander(state.regulator_noise, normal, machine.regulator_noise_lag_s)
    roll_off = machine.roll_off_slope * max(machine.roll_off_knee_pu - state.speed, 0.0)
    set_point = 1 - roll_off + machine.regulator_noise_pu * state.regulator_noise
    error = set_point - state.sensed_voltage
    integral = state.regulator_integral + STEP_S * machine.regulator_integral_gain_per_s * error
    state.regulator_integral = _clip(integral, 0.0, machine.field_ceiling_pu)
    demand = _clip(integral + machine.regulator_gain * error, 0.0, machine.field_ceiling_pu)
    state.field = _lag(state.field, state.speed * demand, machine.exciter_lag_s)


@compiled
def _lag(value: float, target: float, lag_s: float) -> float:
    return value + (target - value) * (STEP_S / lag_s)


@compiled
def _wander(value: float, normal: float, lag_s: float) -> float:
    """One step of a first-order random process of unit variance."""
    kept = 1 - STEP_S / lag_s
    return kept * value + math.sqrt(1 - kept * kept) * normal


@compiled
def _clip(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)
