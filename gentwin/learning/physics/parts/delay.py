"""A transport delay between fuel and combustion, as four equal lags."""

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.parts.declaring import Parameter, Part, State

# fmt: off
DELAY = Part(
    "fuel or mixture delay",
    "dead time from the actuator to the cylinders, shorter under load",
    (
        Parameter("fuel_delay_s", "s", "at no load", 0.06, 0.01, 1, absent=0),
        Parameter("delay_shortening", "", "how fuel shortens it", 0.5, 0, 4, absent=0),
    ),
    (
        *(State(f"mixture_{stage}", "pu", f"after lag {stage}") for stage in (1, 2, 3)),
        State("mixture", "pu", "at the cylinders", lag_s="fuel_delay_s", stages=4),
    ),
    trials=({"burn_lag_s": 0.02},),
)
# fmt: on


@inlined
def settle(run: Fields) -> None:
    run.mixture_1 = run.mixture_2 = run.mixture_3 = run.mixture = run.fuel


@inlined
def advance(run: Fields, fuel: float) -> float:
    pace = min(run.mixture_pace * (1 + run.delay_shortening * max(run.fuel, 0.0)), 1.0)
    run.mixture_1 += pace * (fuel - run.mixture_1)
    run.mixture_2 += pace * (run.mixture_1 - run.mixture_2)
    run.mixture_3 += pace * (run.mixture_2 - run.mixture_3)
    run.mixture += pace * (run.mixture_3 - run.mixture)
    return float(run.mixture)
