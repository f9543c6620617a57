"""The governor's integrator runs on past the fuel limits, and must come back before fuel moves."""

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.parts.declaring import Parameter, Part

OVERRUN = Part(
    "governor wind-down",
    "an integrator that runs on past the fuel limits, so a load that comes back dips deeper",
    (
        Parameter("wind_down", "pu", "how far under the least fuel", 0.1, 0, 0.6, absent=0),
        Parameter("wind_up", "pu", "how far over the smoke limit", 0.1, 0, 0.8, absent=0),
    ),
    (),
    trials=({"windup_share": 0.9},),
)


@inlined
def integral_limits(run: Fields, least: float, most: float) -> tuple[float, float]:
    return least - run.wind_down, most + run.wind_up
