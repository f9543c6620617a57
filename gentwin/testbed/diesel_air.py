"""The air path: compressor, charge cooler, intake manifold, exhaust and turbine, in SI units.

rotor       d(J ω² / 2)/dt = P_turbine − P_compressor − bearing · ω²
compressor  w = factor · (ω D / 2)²,    p = p₀ (1 + η w / c_p T₀)^(γ / (γ − 1)) − slope · flow
manifold    dp/dt = R T / V · (compressor flow − engine flow)
exhaust     T follows T_charge + share · fuel · heating value / (c_p · flow)
turbine     a nozzle, flow = A √((p² − p₀²) / R T);    P = η flow c_p T (1 − (p₀ / p)^((γ − 1) / γ))
"""

import math

from gentwin.common.compiled import Fields, compiled
from gentwin.testbed.stepping import STEP_S, lag

AMBIENT_PA = 1e5
AMBIENT_K = 298.0
FUEL_J_KG = 42.7e6
STOICHIOMETRIC_AIR_KG_KG = 14.5
_GAS_CONSTANT_J_KG_K = 287.0
_AIR_J_KG_K = 1005.0
_EXHAUST_J_KG_K = 1150.0
_PA_PER_BAR = 1e5


@compiled
def trapped_air_kg_s(machine: Fields, state: Fields, pressure_pa: float) -> float:
    """The air that the cylinders take from the manifold at nominal speed."""
    density_kg_m3 = pressure_pa / (_GAS_CONSTANT_J_KG_K * state.charge_k)
    return float(machine.volumetric_efficiency * machine.swept_m3_s * density_kg_m3)


@compiled
def breathe(machine: Fields, state: Fields, fuel_kg_s: float) -> None:
    air_kg_s = state.speed * trapped_air_kg_s(machine, state, state.manifold_pa)
    turbo_rad2_s2 = 2 * state.turbo_j / machine.turbo_inertia_kg_m2
    compressor_w = _compress(machine, state, turbo_rad2_s2, air_kg_s)
    turbine_w = _expand(machine, state, air_kg_s + fuel_kg_s, fuel_kg_s)
    surplus_w = turbine_w - compressor_w - machine.turbo_bearing_w_s2 * turbo_rad2_s2
    state.turbo_j = max(state.turbo_j + STEP_S * surplus_w, 0.0)


@compiled
def _compress(machine: Fields, state: Fields, turbo_rad2_s2: float, air_kg_s: float) -> float:
    """Fills the manifold, and returns the watts that this takes."""
    tip_m2_s2 = turbo_rad2_s2 * machine.compressor_diameter_m**2 / 4
    work_j_kg = machine.compressor_work_factor * tip_m2_s2
    heating_k = work_j_kg / _AIR_J_KG_K
    ratio = 1 + machine.compressor_efficiency * heating_k / AMBIENT_K
    head_pa = AMBIENT_PA * ratio ** (_AIR_J_KG_K / _GAS_CONSTANT_J_KG_K)
    state.charge_k = AMBIENT_K + (1 - machine.cooler_effectiveness) * heating_k

    # The flow is solved at the end of the step, since a small manifold fills within one.
    rise_pa_s_kg = STEP_S * _GAS_CONSTANT_J_KG_K * state.charge_k / machine.manifold_volume_m3
    drained_pa = state.manifold_pa - rise_pa_s_kg * air_kg_s
    slope_pa_s_kg = _PA_PER_BAR * machine.compressor_slope_bar_s_kg
    flow_kg_s = max((head_pa - drained_pa) / (slope_pa_s_kg + rise_pa_s_kg), 0.0)
    state.manifold_pa = drained_pa + rise_pa_s_kg * flow_kg_s
    return float(flow_kg_s * work_j_kg)


@compiled
def _expand(machine: Fields, state: Fields, flow_kg_s: float, fuel_kg_s: float) -> float:
    """Sets the exhaust's temperature and back pressure, and returns the turbine's watts."""
    heating_k = machine.exhaust_heat_share * fuel_kg_s * FUEL_J_KG / (_EXHAUST_J_KG_K * flow_kg_s)
    state.exhaust_k = lag(state.exhaust_k, state.charge_k + heating_k, machine.exhaust_lag_s)
    flux_kg_s_m2 = flow_kg_s / machine.turbine_area_m2
    state.exhaust_pa = math.sqrt(
        AMBIENT_PA**2 + flux_kg_s_m2**2 * _GAS_CONSTANT_J_KG_K * state.exhaust_k
    )
    drop = 1 - (AMBIENT_PA / state.exhaust_pa) ** (_GAS_CONSTANT_J_KG_K / _EXHAUST_J_KG_K)
    return float(machine.turbine_efficiency * flow_kg_s * _EXHAUST_J_KG_K * state.exhaust_k * drop)
