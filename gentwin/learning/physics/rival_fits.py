"""Other values, with other optional parts, that explain the test about as well as the best fit.

Each is fitted from the best, to the steps with random weights, and pulled to a centre of its own.
So it keeps what the test pins down, and goes its own way in all else.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gentwin.common.arrays import Flags, Floats
from gentwin.common.parallel import in_parallel
from gentwin.learning.physics import parameters
from gentwin.learning.physics.parts.load_acceptance import LOAD_ACCEPTANCE
from gentwin.learning.physics.parts.restoration import RESTORATION
from gentwin.learning.physics.problem import Problem

RIVALS = 15  # with the best fit, they fill whole vectors
_TO_A_LINE = 5  # of progress
_ROUNDS = 3
_PULL = 3.5
_STEP_WEIGHT = 0.5
_MOST_ERROR = 1.4  # times the best fit's, in each output
_SHARE_WITH_A_PART = 0.4
# Chance seldom makes a set weak in every way at once, so the first rivals are pulled there.
_WEAK = (
    {"unboosted_fuel": 0.1, "boost_gain": 0.1, "turbo_lag_s": 8, "boost_curve": -0.8},
    {"turbo_lag_s": 8, "turbo_quickening": 0, "boost_gain": 0.6, "opening_rate_per_s": 0.5},
    {"windup_share": 1, "wind_down": 0.4, "wind_up": 0.4, "motoring_torque": 0.03},
    {"transient_reactance": 0.4, "d_reaction": 3.5, "ceiling": 4, "shunt_share": 1},
    {"knee": 0.99, "knee_slope": 2.5, "ceiling": 4, "exciter_speed_gain": 2},
)


def fit_rivals(problem: Problem, best: Floats, open_: Flags, say: Callable[[str], None]) -> Floats:
    """(rivals, parameters). `open_` marks the parameters that a fit may move."""
    random = np.random.default_rng(0)
    centres = parameters.spread_over_the_usual(RIVALS, random)
    weights = _STEP_WEIGHT * np.sqrt(random.exponential(size=(RIVALS, len(problem.windows))))
    # A restoration that the holds did not show is too slow to bear on a transient.
    unseen = [
        p for p in parameters.OPTIONAL_PARTS if p not in [RESTORATION, *parameters.parts_in(best)]
    ]
    drawn = random.random((RIVALS, len(unseen))) < _SHARE_WITH_A_PART
    allowed = _MOST_ERROR**2 * problem.squares(best[None])

    def rival(number: int) -> Floats:
        if number % _TO_A_LINE == 0:
            say(f"Fitting rivals {number + 1} to {number + _TO_A_LINE} of {RIVALS}")
        weak = _WEAK[number] if number < len(_WEAK) else {}
        centre = np.where(
            parameters.among(weak), parameters.starting_values(**weak), centres[number]
        )
        own = [
            p for p, has in zip(unseen, drawn[number], strict=True) if has or p.names & set(weak)
        ]
        free = problem.free | open_ & parameters.among({n for part in own for n in part.names})
        each = zip(problem.windows, weights[number], strict=True)
        windows = [replace(window, weights=weight * window.weights) for window, weight in each]
        drawn_problem = replace(problem, windows=windows, free=free, centre=centre, pull=_PULL)
        start = best.copy()
        if LOAD_ACCEPTANCE in own:  # at its lowest knee it is unseen, and has no slope to follow
            start = np.where(parameters.among({"relief_depth"}) & free, centre, best)
        found = drawn_problem.solve(start, _ROUNDS).values
        # One that has strayed too far comes back along its way.
        way = (parameters.to_shares(found) - parameters.to_shares(best).clip(0, 1))[free]
        nearer = drawn_problem.moved(best, np.linspace(1, 0.125, 8)[:, None] * way)
        explains = (problem.squares(nearer) <= allowed).all(axis=0)
        return np.asarray(nearer[explains.argmax()] if explains.any() else best)

    return np.array(in_parallel(rival, range(RIVALS)))
