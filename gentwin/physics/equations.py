"""Engine, governor, shaft, machine, regulator, load and meter, in per unit.

load       i = (G − jB)·v, with G = P·(z + (1 − z) / lag(V)²) and B likewise; z of it is impedance
stator     vd = ω·(ed + X′q·iq) − r·id,    vq = ω·(eq − X′d·(id − s·(id − lag(id)))) − r·iq
rotor      T′d·deq/dt = Efd − eq − sat·max(eq − 0.8, 0)² − (Xd − X′d)·id,  ed = lag((Xq − X′q)·iq)
regulator  Efd = lag(PI(V₀ − droops − slope·max(knee − ω, 0) − lag(V)), within 0 … ceiling)
governor   demand = PI(ω₀ − droop·lag(P) − ω) − Kd·dω/dt, which does not wind up
engine     fuel = lag(demand, under f₀ + f₁·boost and an opening rate);  boost = lag(curve(fuel, ω))
shaft      2H·dω/dt = lag(fuel, less what lacking air wastes) − D·(ω − 1) − (P + loss·I²) / ω

Every lag is stepped exactly, so no value of a parameter makes it unstable.
"""

import math
from collections import namedtuple

import numpy as np

from gentwin.arrays import Floats
from gentwin.compiled import Fields, compiled
from gentwin.physics.parameters import NAMES

Constants = namedtuple("Constants", NAMES)  # type: ignore[misc]

_SENSING_LAG_S = 0.015
_SUBTRANSIENT_LAG_S = 0.03
_DROOP_LAG_S = 0.2
_DERIVATIVE_LAG_S = 0.03
_SATURATION_FROM = 0.8
_FULL_FUEL = 2.5
_LIMIT_SOFTNESS = 0.03


def as_fields(values: Floats) -> Fields:
    return Constants(*values.astype(np.float64).tolist())


@compiled
def equilibrium(k: Fields, p_demand: float, q_demand: float) -> Floats:
    """The state in steady running, in the order in which `run` unpacks it."""
    voltage, speed, p, q = k.no_load_voltage, 1.0, 0.0, 0.0
    for _ in range(12):
        per_demand = k.impedance_share * voltage * voltage + 1 - k.impedance_share
        p, q = p_demand * per_demand, q_demand * per_demand
        speed = max(k.no_load_speed - k.droop * p, 0.3)
        voltage = max(_voltage_set_point(k, speed, p, q), 0.2)
    # The q axis lies along V + (r + jXq)·I. Turn the phasors into the rotor's frame.
    current = complex(p, -q) / voltage
    axis = (
        voltage + complex(k.resistance, speed * (k.q_transient_reactance + k.q_reaction)) * current
    )
    turn = 1j * axis.conjugate() / abs(axis)
    i_d, i_q = (current * turn).real, (current * turn).imag
    e_q = (voltage * turn.imag + k.resistance * i_q) / speed + k.transient_reactance * i_d
    field = e_q + _field_load(k, e_q, i_d)
    fuel = k.damping * (speed - 1) + (p + k.loss * (i_d * i_d + i_q * i_q)) / speed
    return np.array(
        [
            e_q, k.q_reaction * i_q, i_d, voltage, field / _exciter_gain(k, speed), field,
            speed, 0.0, p, fuel, fuel, _boost_for(k, fuel, speed), fuel,
            voltage, voltage, speed, speed,
        ]
    )  # fmt: skip


@compiled
def settled_readings(k: Fields, loads: Floats) -> Floats:
    readings = np.empty((len(loads), 2))
    for row in range(len(loads)):
        state = equilibrium(k, loads[row, 0], loads[row, 1])
        readings[row, 0], readings[row, 1] = state[14], state[16]
    return readings


@compiled
def fuel_reserve(k: Fields, p_demand: float, q_demand: float) -> float:
    """How far the smoke limit lies above the fuel that this load takes in steady running."""
    fuel, boost = equilibrium(k, p_demand, q_demand)[10:12]
    return float(k.unboosted_fuel + k.boost_gain * boost - fuel)


@compiled
def run(k: Fields, state: Floats, loads: Floats, step_s: float, steps: int, out: Floats) -> None:
    """Take `steps` steps under each row of `loads`, and write metered V and ω to that of `out`.

    A row of `out` is the reading as its load is switched. `state` is left at the end.
    """
    e_q, e_d, slow_d, sensed, field_integral, field = state[:6]
    speed, acceleration, power, fuel_integral, fuel, boost, torque = state[6:13]
    v_first, v_read, f_first, f_read = state[13:]
    cross, sub = _share(step_s, k.q_lag_s), _share(step_s, _SUBTRANSIENT_LAG_S)
    sensing, exciter = _share(step_s, _SENSING_LAG_S), _share(step_s, k.exciter_lag_s)
    winding, droop = _share(step_s, k.field_lag_s), _share(step_s, _DROOP_LAG_S)
    actuator, burn = _share(step_s, k.actuator_lag_s), _share(step_s, k.burn_lag_s)
    turbo, derivative = _share(step_s, k.turbo_lag_s), _share(step_s, _DERIVATIVE_LAG_S)
    v_meter = _share(step_s, k.voltage_meter_lag_s / 2)
    f_meter = _share(step_s, k.frequency_meter_lag_s / 2)
    subtransient = k.transient_reactance * (1 - k.subtransient_share)
    r, per_inertia = k.resistance, 1 / (2 * k.inertia_s)

    for row in range(len(loads)):
        out[row, 0], out[row, 1] = v_read, f_read
        for _ in range(steps):
            per_demand = k.impedance_share + (1 - k.impedance_share) / (sensed * sensed)
            g, b = loads[row, 0] * per_demand, loads[row, 1] * per_demand
            # The stator's and the load's equations together are linear in vd and vq.
            x_d, x_q = speed * subtransient, speed * k.q_transient_reactance
            behind = e_q - (k.transient_reactance - subtransient) * slow_d
            dd, dq, qd, qq = (
                1 + r * g + x_q * b,
                r * b - x_q * g,
                x_d * g - r * b,
                1 + r * g + x_d * b,
            )
            scale = speed / (dd * qq - dq * qd)
            v_d, v_q = scale * (qq * e_d - dq * behind), scale * (dd * behind - qd * e_d)
            i_d, i_q = g * v_d + b * v_q, g * v_q - b * v_d
            squared = min(max(v_d * v_d + v_q * v_q, 0.04), 4.0)
            voltage, p = math.sqrt(squared), g * squared
            slow_d += sub * (i_d - slow_d)
            e_d = min(max(e_d + cross * (k.q_reaction * i_q - e_d), -3.0), 3.0)

            sensed += sensing * (voltage - sensed)
            error = _voltage_set_point(k, speed, p, b * squared) - sensed
            field_integral += step_s * k.regulator_integral_per_s * error
            field_integral = min(max(field_integral, 0.0), k.ceiling)
            wanted = min(max(field_integral + k.regulator_gain * error, 0.0), k.ceiling)
            field += exciter * (wanted * _exciter_gain(k, speed) - field)
            e_q = min(max(e_q + winding * (field - e_q - _field_load(k, e_q, i_d)), 0.0), 3.0)

            power += droop * (p - power)
            error = k.no_load_speed - k.droop * power - speed
            most = min(k.unboosted_fuel + k.boost_gain * boost, _FULL_FUEL)
            wanted = (
                fuel_integral + k.governor_gain * error - k.governor_derivative_s * acceleration
            )
            allowed = min(max(wanted, -k.motoring_torque), most)
            # Governors differ in how far they go on integrating against a limit.
            held = (1 - k.windup_share) * min(abs(wanted - allowed) / _LIMIT_SOFTNESS, 1.0)
            fuel_integral += step_s * k.governor_integral_per_s * error * (1 - held)
            fuel_integral = min(max(fuel_integral, -k.motoring_torque), most)
            fuel += min(actuator * (allowed - fuel), step_s * k.opening_rate_per_s)
            lacking = _boost_for(k, fuel, speed) - boost
            boost += turbo * (1 + k.turbo_quickening * boost) * lacking
            torque += burn * (fuel - k.boost_efficiency * max(lacking, 0.0) - torque)

            taken = (p + k.loss * (i_d * i_d + i_q * i_q)) / speed
            rate = (torque - k.damping * (speed - 1) - taken) * per_inertia
            acceleration += derivative * (rate - acceleration)
            speed = min(max(speed + step_s * rate, 0.3), 1.7)

            v_first += v_meter * (voltage - v_first)
            v_read += v_meter * (v_first - v_read)
            f_first += f_meter * (speed - f_first)
            f_read += f_meter * (f_first - f_read)

    state[:6] = e_q, e_d, slow_d, sensed, field_integral, field
    state[6:13] = speed, acceleration, power, fuel_integral, fuel, boost, torque
    state[13:] = v_first, v_read, f_first, f_read


@compiled
def run_steps(
    k: Fields, state: Floats, targets: Floats, step_s: float, steps: int, out: Floats
) -> None:
    """From one state, a step to each target load. `out` is (targets, samples, 2)."""
    loads = np.empty((out.shape[1], 2))
    for index in range(len(targets)):
        loads[:, 0], loads[:, 1] = targets[index, 0], targets[index, 1]
        run(k, state.copy(), loads, step_s, steps, out[index])


@compiled
def _voltage_set_point(k: Fields, speed: float, p: float, q: float) -> float:
    droops = k.voltage_droop * q + k.load_droop * p
    return float(k.no_load_voltage - droops - k.knee_slope * max(k.knee - speed, 0.0))


@compiled
def _exciter_gain(k: Fields, speed: float) -> float:
    """An exciter on the same shaft gives less as that slows."""
    return float(max(1 + k.exciter_speed_gain * (speed - 1), 0.2))


@compiled
def _field_load(k: Fields, e_q: float, i_d: float) -> float:
    saturated = max(e_q - _SATURATION_FROM, 0.0)
    return float(k.saturation * saturated * saturated + k.d_reaction * i_d)


@compiled
def _boost_for(k: Fields, fuel: float, speed: float) -> float:
    burnt = min(max(fuel * (1 + k.boost_speed_gain * (speed - 1)), 0.0), 1.5)
    return float(burnt * (1 - k.boost_curve + k.boost_curve * min(burnt, 1.0)))


@compiled
def _share(step_s: float, lag_s: float) -> float:
    return 1 - math.exp(-step_s / lag_s)
