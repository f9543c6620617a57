"""The equations of the gas set's engine, governor, machine, regulator and load, in per unit.

shaft      2H dω/dt = T_engine + noise − friction · ω − T_air_gap
engine     PI on set speed − ω → throttle (lag, rate and travel limits) → manifold lag → dead time
stator     v_d = ω (e_d + X′q i_q) − R i_d,    v_q = ω (e_q − X′d i_d) − R i_q
rotor      T′do de_q/dt = e_field − e_q − (Xd − X′d) i_d,    T′qo de_d/dt = (Xq − X′q) i_q − e_d
regulator  PI on set point − slope · max(knee − ω, 0) − V → exciter lag, scaled by ω
load       i = (G − jB) v, with G and B following P / V² and Q / V²
"""

import cmath
import math

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.compiled import Fields, compiled, fields
from gentwin.testbed.constants import LONGEST_DEAD_TIME_S
from gentwin.testbed.machine import Machine
from gentwin.testbed.plant import Plant, cannot_carry
from gentwin.testbed.stepping import (
    STEP_S,
    STEPS_PER_S,
    accelerate,
    clip,
    delayed,
    lag,
    solve_stator,
    trips,
    voltage_error,
    wander,
)


class GasPlant(Plant[Machine]):
    def __init__(self, machine: Machine, p_kw: float, q_kvar: float) -> None:
        self.retune(machine)
        p_pu, q_pu = p_kw / machine.rated_kva, q_kvar / machine.rated_kva
        speed, r = self._constants.set_speed_pu, machine.stator_resistance_pu
        roll_off = machine.roll_off_slope * max(machine.roll_off_knee_pu - speed, 0.0)
        level = float(self._constants.set_voltage_pu - roll_off)
        # The q axis lies along V + (R + jωXq) I; turn the phasors into the rotor's frame.
        current = complex(p_pu / level, -q_pu / level)
        q_axis = level + complex(r, speed * machine.q_reactance_pu) * current
        turn = cmath.rect(1, math.pi / 2 - cmath.phase(q_axis))
        i_d, i_q = (current * turn).real, (current * turn).imag
        e_q = (level * turn.imag + r * i_q) / speed
        field = e_q + machine.d_reactance_pu * i_d
        torque = (p_pu + r * abs(current) ** 2) / speed + machine.friction_pu * speed
        if (
            not 0 <= torque <= self._constants.full_torque_pu
            or field > speed * machine.field_ceiling_pu
        ):
            raise cannot_carry(p_kw, q_kvar, machine)
        self._charges = np.full(round(LONGEST_DEAD_TIME_S * STEPS_PER_S) + 1, torque)
        self._state = fields(
            speed=speed,
            rotor_angle_rad=0,
            governor_integral=torque,
            throttle=torque,
            manifold=torque,
            newest_delayed=0,
            combustion_noise=0,
            e_q=e_q + machine.d_transient_reactance_pu * i_d,
            e_d=(machine.q_reactance_pu - machine.q_transient_reactance_pu) * i_q,
            sensed_voltage=level,
            regulator_integral=field / speed,
            regulator_noise=0,
            field=field,
            load_voltage=level,
            conductance=p_pu / level**2,
            susceptance=q_pu / level**2,
        )

    def _derived(self, machine: Machine) -> dict[str, float]:
        full_power_pu = machine.overload_ratio * machine.rated_kw / machine.rated_kva
        return {"full_torque_pu": full_power_pu + machine.friction_pu}

    def _run(self, p_kw: Floats, q_kvar: Floats, normals: Floats, terminal: Floats) -> int:
        return _advance(
            self._constants, self._state, self._charges, p_kw, q_kvar, normals, terminal
        )


@compiled
def _advance(
    machine: Fields,
    state: Fields,
    charges: Floats,
    p_kw: Floats,
    q_kvar: Floats,
    normals: Floats,
    terminal: Floats,
) -> int:
    r = machine.stator_resistance_pu
    x_d, x_q = machine.d_transient_reactance_pu, machine.q_transient_reactance_pu
    for step in range(len(p_kw)):
        v_d, v_q, i_d, i_q = solve_stator(state, r, x_d, x_q, state.conductance, state.susceptance)
        voltage = math.sqrt(v_d * v_d + v_q * v_q)
        if trips(voltage, state.speed):
            return step
        terminal[step, 0] = voltage
        terminal[step, 1] = state.rotor_angle_rad - math.atan2(v_d, v_q)
        terminal[step, 2] = v_d * i_d + v_q * i_q
        terminal[step, 3] = v_q * i_d - v_d * i_q

        power = terminal[step, 2] + r * (i_d * i_d + i_q * i_q)
        engine = _engine_torque(machine, state, charges, normals[step, 0])
        surplus = engine - machine.friction_pu * state.speed - power / state.speed
        accelerate(machine, state, surplus)

        _regulate(machine, state, voltage, normals[step, 1])
        d_reaction = (machine.d_reactance_pu - machine.d_transient_reactance_pu) * i_d
        q_reaction = (machine.q_reactance_pu - machine.q_transient_reactance_pu) * i_q
        state.e_q = lag(state.e_q, state.field - d_reaction, machine.d_open_circuit_lag_s)
        state.e_d = lag(state.e_d, q_reaction, machine.q_open_circuit_lag_s)

        state.load_voltage = lag(state.load_voltage, voltage, machine.load_sensing_lag_s)
        per_kva = 1 / (machine.rated_kva * state.load_voltage**2)
        state.conductance = lag(state.conductance, p_kw[step] * per_kva, machine.load_lag_s)
        state.susceptance = lag(state.susceptance, q_kvar[step] * per_kva, machine.load_lag_s)
    return len(p_kw)


@compiled
def _engine_torque(machine: Fields, state: Fields, charges: Floats, normal: float) -> float:
    error = machine.set_speed_pu - state.speed
    integral = state.governor_integral + STEP_S * machine.governor_integral_gain_per_s * error
    state.governor_integral = clip(integral, 0.0, machine.full_torque_pu)
    demand = clip(integral + machine.governor_gain * error, 0.0, machine.full_torque_pu)
    rate = (demand - state.throttle) / machine.throttle_lag_s
    state.throttle += STEP_S * clip(rate, -machine.closing_rate_pu_s, machine.opening_rate_pu_s)
    state.manifold = lag(state.manifold, state.throttle, machine.manifold_lag_s)
    torque = delayed(state, charges, state.manifold, machine.dead_time_s * STEPS_PER_S)

    state.combustion_noise = wander(state.combustion_noise, normal, machine.combustion_lag_s)
    growth = 1 + machine.combustion_noise_growth * (torque - machine.friction_pu)
    return float(torque + machine.combustion_noise_pu * growth * state.combustion_noise)


@compiled
def _regulate(machine: Fields, state: Fields, voltage: float, normal: float) -> None:
    error = voltage_error(machine, state, voltage, state.speed, normal)
    integral = state.regulator_integral + STEP_S * machine.regulator_integral_gain_per_s * error
    state.regulator_integral = clip(integral, 0.0, machine.field_ceiling_pu)
    demand = clip(integral + machine.regulator_gain * error, 0.0, machine.field_ceiling_pu)
    state.field = lag(state.field, state.speed * demand, machine.exciter_lag_s)
