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
        Parameter("relief_return_s", "s", "lag of its return", 1, 0.1, 8, absent=1),
        Parameter("relief_fade_per_s", "1/s", "its decay while under the knee", 0, 0, 2, absent=0),
    ),
    (
        State("relief", "pu", "the present drop", lag_s="relief_return_s"),
        State("relief_spent", "", "the share of the drop that has faded"),
    ),
    electrical=True,
    trials=({"relief_knee": 0.98}, {"relief_knee": 0.965, "knee_slope": 0.5}),
)
# fmt: on


@inlined
def settle(run: Fields) -> None:
    run.relief = run.relief_spent = 0.0


@inlined
def advance(run: Fields, step_s: float) -> None:
    under = min(max((run.relief_knee - run.speed) * (1 / _KNEE_SOFTNESS), 0.0), 1.0)
    fading = step_s * run.relief_fade_per_s * under * (1 - run.relief_spent)
    run.relief_spent += fading - run.relief_pace * (1 - under) * run.relief_spent
    lacking = run.relief_depth * under * (1 - run.relief_spent) - run.relief
    attack = step_s * (1 / _ATTACK_S)
    run.relief += attack * max(lacking, 0.0) + run.relief_pace * min(lacking, 0.0)
