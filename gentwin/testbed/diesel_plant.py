"""The diesel's engine, alternator and load bank on one shaft, in per unit.

shaft   2H dω/dt = T_engine − T_air_gap − iron loss · ψ²
stator  v_d = ω (e_d + X″q i_q) − R i_d,    v_q = ω (e_q − X″d i_d) − R i_q
load    i = (G − jB / ω) v, with G and B the set points; capacitors have B ω instead
"""

import math

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.compiled import Fields, compiled, fields
from gentwin.testbed.constants import LONGEST_DEAD_TIME_S
from gentwin.testbed.diesel import Diesel
from gentwin.testbed.diesel_air import AMBIENT_K, AMBIENT_PA
from gentwin.testbed.diesel_alternator import magnetise, regulate
from gentwin.testbed.diesel_engine import govern, shaft_torque
from gentwin.testbed.plant import Plant, cannot_carry
from gentwin.testbed.stepping import (
    STEP_S,
    STEPS_PER_S,
    TERMINAL_COLUMNS,
    TRIP_BELOW_PU,
    accelerate,
    lag,
    solve_stator,
    trips,
)

# The air path's equilibrium has no closed form, so the first load is ramped in and left to settle.
_RAMP_S = 15
_SETTLING_S = 30


class DieselPlant(Plant[Diesel]):
    def __init__(self, machine: Diesel, p_kw: float, q_kvar: float) -> None:
        self.retune(machine)
        rack, speed = machine.idle_rack, self._constants.set_speed_pu
        field = (1 + machine.saturation) * (1 + machine.exciter_reaction)
        self._racks = np.full(round(LONGEST_DEAD_TIME_S * STEPS_PER_S / TRIP_BELOW_PU) + 1, rack)
        self.state = fields(
            speed=speed,
            rotor_angle_rad=0,
            sensed_speed=speed,
            governor_integral=rack,
            rack=rack,
            newest_delayed=0,
            fuel_limited=0,
            combustion_noise=0,
            turbo_j=0,
            manifold_pa=AMBIENT_PA,
            sensed_pa=AMBIENT_PA,
            exhaust_pa=AMBIENT_PA,
            charge_k=AMBIENT_K,
            exhaust_k=AMBIENT_K,
            transient_e_q=1,
            transient_e_d=0,
            e_q=1,
            e_d=0,
            sensed_voltage=1,
            regulator_integral=field,
            regulator_noise=0,
            field_limited=0,
            exciter_flux=field,
            conductance=0,
            susceptance=0,
        )
        steps = (_RAMP_S + _SETTLING_S) * STEPS_PER_S
        share = np.minimum(np.arange(steps) * STEP_S / _RAMP_S, 1)
        unused = np.empty((steps, len(TERMINAL_COLUMNS)))
        done = self._run(share * p_kw, share * q_kvar, np.zeros((steps, 2)), unused)
        if done < steps or self.state.fuel_limited or self.state.field_limited:
            raise cannot_carry(p_kw, q_kvar, machine)
        self.state.rotor_angle_rad = 0

    def _derived(self, machine: Diesel) -> dict[str, float]:
        return {"swept_m3_s": machine.displacement_m3 * machine.nominal_speed_rpm / 120}

    def _run(self, p_kw: Floats, q_kvar: Floats, normals: Floats, terminal: Floats) -> int:
        return _advance(self._constants, self.state, self._racks, p_kw, q_kvar, normals, terminal)


@compiled
def _advance(
    machine: Fields,
    state: Fields,
    racks: Floats,
    p_kw: Floats,
    q_kvar: Floats,
    normals: Floats,
    terminal: Floats,
) -> int:
    r = machine.stator_resistance_pu
    x_d, x_q = machine.d_subtransient_reactance_pu, machine.q_subtransient_reactance_pu
    for step in range(len(p_kw)):
        g = state.conductance
        b = state.susceptance * (1 / state.speed if state.susceptance > 0 else state.speed)
        v_d, v_q, i_d, i_q = solve_stator(state, r, x_d, x_q, g, b)
        voltage = math.sqrt(v_d * v_d + v_q * v_q)
        if trips(voltage, state.speed):
            return step
        terminal[step, 0] = voltage
        terminal[step, 1] = state.rotor_angle_rad - math.atan2(v_d, v_q)
        terminal[step, 2] = g * voltage**2
        terminal[step, 3] = b * voltage**2

        air_gap = (terminal[step, 2] + r * (i_d * i_d + i_q * i_q)) / state.speed
        iron = machine.iron_loss_pu * (state.e_d**2 + state.e_q**2)
        govern(machine, state)
        surplus = shaft_torque(machine, state, racks, normals[step, 0]) - air_gap - iron
        accelerate(machine, state, surplus)

        regulate(machine, state, voltage, normals[step, 1])
        magnetise(machine, state, i_d, i_q)
        per_kva = 1 / machine.rated_kva
        state.conductance = lag(state.conductance, p_kw[step] * per_kva, machine.load_lag_s)
        state.susceptance = lag(state.susceptance, q_kvar[step] * per_kva, machine.load_lag_s)
    return len(p_kw)
