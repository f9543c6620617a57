"""Governor, smoke limiter, actuator and combustion: from speed to the torque on the shaft.

governor    PID on set speed − droop · load − ω, with the load read from the rack
limiter     fuel ≤ air at the sensed boost / (14.5 · least excess-air ratio)
actuator    a lag with rate and travel limits, then a dead time of a fixed crank angle
combustion  torque = fuel · heating value · η (1 − loss / λ³), λ being the excess-air ratio
losses      rubbing, viscous and fan torque, and pumping against the turbine
"""

from gentwin.common.arrays import Floats
from gentwin.common.compiled import Fields, compiled
from gentwin.testbed.diesel_air import (
    FUEL_J_KG,
    STOICHIOMETRIC_AIR_KG_KG,
    breathe,
    trapped_air_kg_s,
)
from gentwin.testbed.stepping import STEP_S, STEPS_PER_S, clip, delayed, lag, wander


@compiled
def govern(machine: Fields, state: Fields) -> None:
    acceleration = (state.speed - state.sensed_speed) / machine.speed_sensing_lag_s
    state.sensed_speed += STEP_S * acceleration
    load = (state.rack - machine.idle_rack) / machine.rack_span
    error = machine.set_speed_pu - machine.droop * load - state.sensed_speed
    demand = (
        state.governor_integral
        + machine.governor_gain * error
        - machine.governor_derivative_gain_s * acceleration
    )

    state.sensed_pa = lag(state.sensed_pa, state.manifold_pa, machine.boost_sensing_lag_s)
    least_air_kg_kg = STOICHIOMETRIC_AIR_KG_KG * machine.smoke_limit_air_ratio
    most_fuel_kg_s = trapped_air_kg_s(machine, state, state.sensed_pa) / least_air_kg_kg
    limit = min(most_fuel_kg_s / machine.full_rack_kg_s, 1.0)
    state.fuel_limited = demand > limit

    # The integral stays inside the limit, so that it does not wind up while the boost builds.
    integral = state.governor_integral + STEP_S * machine.governor_integral_gain_per_s * error
    state.governor_integral = clip(integral, 0.0, limit)
    rate = (clip(demand, 0.0, limit) - state.rack) / machine.actuator_lag_s
    state.rack += STEP_S * clip(rate, -machine.actuator_rate_per_s, machine.actuator_rate_per_s)


@compiled
def shaft_torque(machine: Fields, state: Fields, racks: Floats, normal: float) -> float:
    """Per unit, after the engine's own losses. `racks` is a ring of past rack positions."""
    rack = delayed(state, racks, state.rack, machine.dead_time_s * STEPS_PER_S / state.speed)

    # Fuel and air are per stroke, stated as flows at nominal speed; watts are then torque.
    fuel_kg_s = rack * machine.full_rack_kg_s
    air_kg_s = trapped_air_kg_s(machine, state, state.manifold_pa)
    richness = STOICHIOMETRIC_AIR_KG_KG * fuel_kg_s / air_kg_s
    efficiency = machine.indicated_efficiency * max(1 - machine.rich_loss * richness**3, 0.0)
    pumping_w = (state.exhaust_pa - state.manifold_pa) * machine.swept_m3_s
    torque = (efficiency * fuel_kg_s * FUEL_J_KG - pumping_w) / (1000 * machine.rated_kva)
    breathe(machine, state, state.speed * fuel_kg_s)

    state.combustion_noise = wander(state.combustion_noise, normal, machine.combustion_lag_s)
    roughness = machine.combustion_noise_pu * (1 + machine.combustion_noise_growth * rack)
    drag = machine.rubbing_pu + (machine.viscous_pu + machine.fan_pu * state.speed) * state.speed
    return float(torque + roughness * state.combustion_noise - drag)
