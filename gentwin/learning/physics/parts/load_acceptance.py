"""Under its knee, the regulator drops its set point by a fixed depth, to unload the engine."""

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.parts.declaring import Parameter, Part, State

_KNEE_SOFTNESS = 0.004  # of speed: it comes in over this much, so that a fit has a slope
_ATTACK_S = 0.03

# fmt: off
LOAD_ACCEPTANCE = Part(
    "load-acceptance module",
    "a fixed drop of the voltage set point under a knee, which returns over seconds",
    (
        Parameter("relief_depth", "pu", "the drop", 0.1, 0, 0.25, absent=0, usual=(0.08, 0.15)),
        Parameter("relief_knee", "pu", "speed under which it acts", 0.97, 0.93, 0.995, absent=0.93),
        Parameter("relief_return_per_s", "pu/s", "rate of its return", 0.05, 0.01, 2, absent=1),
        Parameter("relief_fade_per_s", "1/s", "its decay while under the knee", 0, 0, 2, absent=0),
    ),
    (
        State("relief", "pu", "the present drop"),
        State("relief_spent", "", "the share of the drop that has faded"),
    ),
    electrical=True,
    trials=tuple({"relief_knee": knee, "knee_slope": 0.5} for knee in (0.98, 0.965)),
)
# fmt: on


@inlined
def settle(run: Fields) -> None:
    run.relief = run.relief_spent = 0.0


@inlined
def advance(run: Fields, step_s: float) -> None:
    under = min(max((run.relief_knee - run.speed) * (1 / _KNEE_SOFTNESS), 0.0), 1.0)
    fading = step_s * run.relief_fade_per_s * under * (1 - run.relief_spent)
    run.relief_spent += fading - step_s * (1 - under) * run.relief_spent
    lacking = run.relief_depth * under * (1 - run.relief_spent) - run.relief
    run.relief += step_s * max(lacking * (1 / _ATTACK_S), -run.relief_return_per_s)
