"""A trim of the governor's set point, raised while the speed is low, no faster than a rate."""

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.parts.declaring import Parameter, Part, State

# fmt: off
RESTORATION = Part(
    "frequency restoration",
    "a power-management system that slowly trims the droop away",
    (
        Parameter("restored_share", "", "of the droop", 1, 0, 1, absent=0),
        Parameter("restoring_lag_s", "s", "lag of the trim", 8, 1, 60, absent=8),
        Parameter("restoring_rate_per_s", "pu/s", "its fastest", 0.002, 2e-4, 0.02, absent=0.002),
    ),
    (State("speed_trim", "pu", "added to the set point", lag_s="restoring_lag_s"),),
    trials=({"droop": 0.04},),
)
# fmt: on


@inlined
def steady_trim(run: Fields, power: float) -> float:
    return float(run.restored_share * run.droop * power)


@inlined
def advance(run: Fields, step_s: float) -> None:
    low = run.restored_share * (run.no_load_speed - run.speed)
    wanted = run.speed_trim_pace * (low - (1 - run.restored_share) * run.speed_trim)
    most = step_s * run.restoring_rate_per_s
    run.speed_trim += min(max(wanted, -most), most)
