"""A throttle gives more torque for the same movement at some loads than at others."""

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.parts.declaring import Parameter, Part

THROTTLE = Part(
    "throttle curve",
    "a loop gain that changes with the fuel",
    (
        Parameter("gain_slope", "", "its rise from no fuel to full", 0, -2, 2, absent=0),
        Parameter("gain_bend", "", "its bend about half fuel", 0, -4, 4, absent=0),
    ),
    (),
)


@inlined
def gain(run: Fields) -> float:
    away = min(run.fuel, 1.0) - 0.4
    return float(max(1 + away * (run.gain_slope + run.gain_bend * away), 0.1))
