"""Where a fit starts. A limit that a start never reaches has no slope, and would not be found.

So the loops are first fitted to the small steps, which reach no limit. Then many limits are drawn
and tried on all the steps at once, and the best few get a short fit each.
"""

from dataclasses import replace

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.parallel import in_parallel
from gentwin.learning.physics import parameters
from gentwin.learning.physics.problem import Problem

_LOOPS = {"inertia_s", "governor_gain", "governor_integral_per_s", "burn_lag_s"}
_LIMITS = {
    *("unboosted_fuel", "boost_gain", "turbo_lag_s", "boost_efficiency", "motoring_torque"),
    *("windup_share", "knee", "knee_slope"),
}
_DRAWS, _TRIED, _ROUNDS = 127, 3, 5
_STEPS, _SMALL_STEPS = 16, 5


def best_start(problem: Problem) -> Floats:
    random, trial = np.random.default_rng(0), problem.on_a_few_steps(_STEPS)
    plain = parameters.without(parameters.OPTIONAL_PARTS, problem.centre)

    def drawn(among: Problem, values: Floats, names: set[str]) -> Floats:
        """The values, and others that differ in these names: the best first."""
        others = parameters.spread_over_the_usual(_DRAWS, random)
        rows = np.vstack([values, np.where(parameters.among(names) & among.free, others, values)])
        return np.asarray(rows[(among.residuals(rows) ** 2).sum(axis=0).argsort()])

    small = replace(trial, windows=trial.windows[:_SMALL_STEPS])
    unlimited = np.where(parameters.among({"unboosted_fuel"}), 1.5, plain)
    loops = small.solve(drawn(small, unlimited, _LOOPS)[0], _ROUNDS).values
    starts = [plain, *drawn(trial, loops, _LIMITS)[:_TRIED]]
    tried = in_parallel(lambda start: trial.solve(start, _ROUNDS), starts)
    return min(tried, key=lambda found: found.cost).values
