"""Efd = lag(PI(V₀ − droops − slope·max(knee − ω, 0) − lag(V)), within 0 and the ceiling)."""

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.parts.declaring import Parameter, Part, State

# fmt: off
REGULATOR = Part(
    "regulator",
    "PI with droop, a ceiling, a volts-per-hertz knee and an exciter that weakens with speed",
    (
        Parameter("no_load_voltage", "pu", "voltage set point at no load", 1.0, 0.85, 1.15),
        Parameter("voltage_droop", "pu", "fall with Q", 0.0, -0.05, 0.15, usual=(0, 0.06)),
        Parameter("load_droop", "pu", "fall with P", 0.0, -0.05, 0.08, usual=(0, 0.01)),
        Parameter("regulator_gain", "pu", "field for a voltage error", 15, 0.5, 200),
        Parameter("regulator_integral_per_s", "1/s", "integral gain", 20, 0.1, 400),
        Parameter("exciter_lag_s", "s", "from demand to field voltage", 0.08, 0.005, 0.8),
        Parameter("ceiling", "pu", "highest field voltage", 7, 2.5, 14, usual=(4, 12)),
        Parameter("knee", "pu", "speed under which the set point falls", 0.97, 0.88, 1),
        Parameter("knee_slope", "pu", "voltage lost with speed", 1, 0, 4, usual=(0, 2.5)),
        Parameter("exciter_speed_gain", "pu", "field lost as the speed falls", 0.5, 0, 3),
    ),
    (
        State("sensed_voltage", "pu", "as the regulator reads it", lag_s=0.015),
        State("field_integral", "pu", "the integrator"),
        State("field", "pu", "the field voltage Efd", lag_s="exciter_lag_s"),
    ),
    electrical=True,
)
# fmt: on


@inlined
def set_point(run: Fields) -> float:
    droops = run.voltage_droop * run.q + run.load_droop * run.p
    return float(run.no_load_voltage - droops - run.knee_slope * max(run.knee - run.speed, 0.0))


@inlined
def settle(run: Fields, field: float, supply: float) -> None:
    run.sensed_voltage, run.field = run.voltage, field
    run.field_integral = field / (supply * _exciter_gain(run))


@inlined
def advance(run: Fields, step_s: float, relief: float, supply: float) -> None:
    run.sensed_voltage += run.sensed_voltage_pace * (run.voltage - run.sensed_voltage)
    error = set_point(run) - relief - run.sensed_voltage
    integral = run.field_integral + step_s * run.regulator_integral_per_s * error
    run.field_integral = min(max(integral, 0.0), run.ceiling)
    wanted = min(max(run.field_integral + run.regulator_gain * error, 0.0), run.ceiling)
    run.field += run.field_pace * (wanted * supply * _exciter_gain(run) - run.field)


@inlined
def _exciter_gain(run: Fields) -> float:
    """An exciter on the same shaft gives less as that slows."""
    return float(max(1 + run.exciter_speed_gain * (run.speed - 1), 0.2))
