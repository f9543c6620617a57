"""demand = PI(ω₀ − droop·lag(P) − ω) − Kd·dω/dt, within the engine's limits."""

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.parts.declaring import Parameter, Part, State

Span = tuple[float, float]
_LIMIT_SOFTNESS = 0.03  # of fuel: the integrator slows over this much, so that a fit has a slope

# fmt: off
GOVERNOR = Part(
    "governor",
    "PID with droop. Its integrator stays within the fuel limits, and may or may not stop there",
    (
        Parameter("no_load_speed", "pu", "speed set point at no load", 1.0, 0.9, 1.1),
        Parameter("droop", "pu", "fall in speed at the rated kVA", 0.01, -0.005, 0.1),
        Parameter("governor_gain", "pu", "fuel for a speed error", 6, 0.3, 80),
        Parameter("governor_integral_per_s", "1/s", "integral gain", 6, 0.05, 160),
        Parameter("governor_derivative_s", "s", "derivative gain", 0.1, 0, 4),
        Parameter("windup_share", "", "integration that goes on against a limit", 0.5, 0, 1),
    ),
    (
        State("sensed_power", "pu", "the load that the droop acts on", lag_s=0.2),
        State("fuel_integral", "pu", "the integrator"),
        State("fuel_demand", "pu", "what the actuator is asked for"),
    ),
)
# fmt: on


@inlined
def steady_speed(run: Fields, trim: float) -> float:
    return float(max(run.no_load_speed + trim - run.droop * run.p, 0.3))


@inlined
def settle(run: Fields) -> None:
    run.sensed_power = run.p
    run.fuel_integral = run.fuel_demand = run.fuel


@inlined
def sense_error(run: Fields, trim: float) -> float:
    run.sensed_power += run.sensed_power_pace * (run.p - run.sensed_power)
    return float(run.no_load_speed + trim - run.droop * run.sensed_power - run.speed)


@inlined
def advance(run: Fields, step_s: float, error: float, fuel: Span, integral: Span) -> None:
    damping = run.governor_derivative_s * run.acceleration
    wanted = run.fuel_integral + run.governor_gain * error - damping
    run.fuel_demand = min(max(wanted, fuel[0]), fuel[1])
    against_limit = min(abs(wanted - run.fuel_demand) * (1 / _LIMIT_SOFTNESS), 1.0)
    rate = run.governor_integral_per_s * error * (1 - (1 - run.windup_share) * against_limit)
    run.fuel_integral = min(max(run.fuel_integral + step_s * rate, integral[0]), integral[1])
