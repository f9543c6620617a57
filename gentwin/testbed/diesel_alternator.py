"""The rotor's circuits, the exciter and the voltage regulator, in per unit.

field      T′do de′_q/dt = e_field − i_field,    i_field = e′_q (1 + S ψⁿ) + (Xd − X′d) i_d
q axis     T′qo de′_d/dt = (Xq − X′q) i_q − e′_d (1 + S ψⁿ Xq / Xd)
dampers    T″do de_q/dt = e′_q − e_q − (X′d − X″d) i_d
           T″qo de_d/dt = e′_d − e_d + (X′q − X″q) i_q
regulator  PI on set point − slope · max(knee − ω, 0) − V, up to a ceiling that scales with ω
exciter    a lag; e_field = ω · its flux − reaction · i_field, and the diodes keep it positive
"""

import math

from gentwin.common.compiled import Fields, compiled
from gentwin.testbed.stepping import STEP_S, clip, lag, voltage_error


@compiled
def regulate(machine: Fields, state: Fields, voltage: float, normal: float) -> None:
    error = voltage_error(machine, state, voltage, state.sensed_speed, normal)
    ceiling = machine.field_ceiling_pu * state.speed
    integral = state.regulator_integral + STEP_S * machine.regulator_integral_gain_per_s * error
    state.regulator_integral = clip(integral, 0.0, ceiling)
    demand = integral + machine.regulator_gain * error
    state.field_limited = demand > ceiling
    state.exciter_flux = lag(state.exciter_flux, clip(demand, 0.0, ceiling), machine.exciter_lag_s)


@compiled
def magnetise(machine: Fields, state: Fields, i_d: float, i_q: float) -> None:
    flux = math.sqrt(state.e_d**2 + state.e_q**2)
    saturation = machine.saturation * flux**machine.saturation_exponent
    d_reaction = (machine.d_reactance_pu - machine.d_transient_reactance_pu) * i_d
    i_field = state.transient_e_q * (1 + saturation) + d_reaction
    e_field = max(state.speed * state.exciter_flux - machine.exciter_reaction * i_field, 0.0)
    state.transient_e_q += STEP_S * (e_field - i_field) / machine.d_open_circuit_lag_s

    q_reaction = (machine.q_reactance_pu - machine.q_transient_reactance_pu) * i_q
    q_saturation = saturation * machine.q_reactance_pu / machine.d_reactance_pu
    state.transient_e_d = lag(
        state.transient_e_d,
        q_reaction - q_saturation * state.transient_e_d,
        machine.q_open_circuit_lag_s,
    )

    d_drop = (machine.d_transient_reactance_pu - machine.d_subtransient_reactance_pu) * i_d
    q_drop = (machine.q_transient_reactance_pu - machine.q_subtransient_reactance_pu) * i_q
    state.e_q = lag(state.e_q, state.transient_e_q - d_drop, machine.d_subtransient_lag_s)
    state.e_d = lag(state.e_d, state.transient_e_d + q_drop, machine.q_subtransient_lag_s)
