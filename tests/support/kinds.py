"""One twin of each kind, from the same load test of the diesel."""

from functools import cache
from unittest.mock import patch

from gentwin.learning.physics.fit import fit_physics
from support.pairs import advisor_for, fit_on, load_test, params_for
from support.sharing import once_a_run

KINDS = ("hankel", "physics", "hybrid")
SMALL_SEARCH = {
    "window_samples": [120],
    "ranks": [30],
    "ridges": [10],
    "feature_sets": ["load_dependent"],
    "weighted": [False],
}


@cache
def diesel_test():
    return load_test("diesel", 1)


@cache
def diesel_fit(kind):
    params = params_for("diesel", [kind], SMALL_SEARCH)
    # The physics fit is slow, and the same under a hybrid.
    shared = once_a_run("physics", fit_physics)
    with patch("gentwin.learning.fitting.fit_physics", shared):
        return fit_on([diesel_test()], params), params


@cache
def diesel_advisor(kind):
    fit, params = diesel_fit(kind)
    return advisor_for(fit, [diesel_test()], params)
