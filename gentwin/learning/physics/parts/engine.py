"""Actuator, turbocharger, combustion and shaft.

fuel    lag(demand), no faster than an opening rate; the smoke limit is f₀ + f₁·boost
boost   lag(curve(fuel, ω)), quicker as it builds
shaft   2H·dω/dt = lag(fuel, less what lacking air wastes) − D·(ω − 1) − the machine's torque
"""

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.parts.declaring import Parameter, Part, State

_FULL_FUEL = 2.5

# fmt: off
ENGINE = Part(
    "engine",
    "an actuator with a rate limit, a smoke limit that rises with boost, and one inertia",
    (
        Parameter("inertia_s", "s", "H of all that turns", 1.0, 0.1, 12, usual=(0.3, 5)),
        Parameter("damping", "pu", "torque lost as the speed rises", 0.2, -0.3, 3),
        Parameter("actuator_lag_s", "s", "from demand to fuel", 0.06, 0.005, 1.5),
        Parameter("burn_lag_s", "s", "from fuel to torque", 0.04, 0.005, 1.5),
        Parameter("opening_rate_per_s", "pu/s", "fastest rise of fuel", 5, 0.3, 40),
        Parameter("motoring_torque", "pu", "braking with no fuel", 0.1, 0.01, 1, usual=(0.04, 0.3)),
        Parameter("unboosted_fuel", "pu", "smoke limit unboosted", 0.5, 0.1, 1.6, usual=(0.2, 1.3)),
        Parameter("boost_gain", "pu", "its rise with boost", 0.8, 0, 3, usual=(0.2, 2)),
        Parameter("boost_curve", "", "bend of steady boost against fuel", 0.2, -1, 1),
        Parameter("turbo_lag_s", "s", "turbocharger's lag", 1.2, 0.1, 12, usual=(0.5, 6)),
        Parameter("turbo_quickening", "", "how boost shortens that lag", 0.5, 0, 6),
        Parameter("boost_speed_gain", "pu", "boost lost as the speed falls", 0.5, 0, 3),
        Parameter("boost_efficiency", "pu", "torque lost for lack of boost", 0.0, 0, 0.9),
    ),
    (
        State("fuel", "pu", "as the steady torque that it gives", lag_s="actuator_lag_s"),
        State("boost", "pu", "air beyond what the engine draws unaided", lag_s="turbo_lag_s"),
        State("smoke_limit", "pu", "the most fuel that this boost allows"),
        State("torque", "pu", "on the shaft, after friction", lag_s="burn_lag_s"),
        State("speed", "pu", "of the shaft"),
        State("acceleration", "pu/s", "as the governor senses it", lag_s=0.03),
    ),
)
# fmt: on


@inlined
def fuel_limits(run: Fields) -> tuple[float, float]:
    return -run.motoring_torque, min(run.smoke_limit, _FULL_FUEL)


@inlined
def settle(run: Fields, load_torque: float) -> None:
    run.fuel = run.torque = run.damping * (run.speed - 1) + load_torque
    run.boost = _steady_boost(run)
    run.smoke_limit, run.acceleration = _smoke_limit(run), 0.0


@inlined
def admit_fuel(run: Fields, step_s: float) -> float:
    """Gives the torque that this fuel will make."""
    run.fuel += min(run.fuel_pace * (run.fuel_demand - run.fuel), step_s * run.opening_rate_per_s)
    lacking = _steady_boost(run) - run.boost
    run.boost += run.boost_pace * (1 + run.turbo_quickening * run.boost) * lacking
    run.smoke_limit = _smoke_limit(run)
    return float(run.fuel - run.boost_efficiency * max(lacking, 0.0))


@inlined
def turn(run: Fields, step_s: float, burnt: float, load_torque: float) -> None:
    run.torque += run.torque_pace * (burnt - run.torque)
    rate = (run.torque - run.damping * (run.speed - 1) - load_torque) / (2 * run.inertia_s)
    run.acceleration += run.acceleration_pace * (rate - run.acceleration)
    run.speed = min(max(run.speed + step_s * rate, 0.3), 1.7)


@inlined
def _smoke_limit(run: Fields) -> float:
    return float(run.unboosted_fuel + run.boost_gain * run.boost)


@inlined
def _steady_boost(run: Fields) -> float:
    exhaust = min(max(run.fuel * (1 + run.boost_speed_gain * (run.speed - 1)), 0.0), 1.5)
    return float(exhaust * (1 - run.boost_curve + run.boost_curve * min(exhaust, 1.0)))
