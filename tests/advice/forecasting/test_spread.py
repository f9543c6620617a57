"""The rivals' spread, against each fit run by itself."""

from dataclasses import replace

import numpy as np
import pytest

from gentwin.advice.forecasting import spread
from gentwin.advice.forecasting.history import History
from support.kinds import diesel_advisor

PAST, CURVES = 300, ("below", "above", "settling_below", "settling_above")
QUIET = np.array([0.3, 0.04])


def widened(apart, factor, large):
    over = np.maximum(apart - QUIET / 2, 0)
    return apart + over * (factor - 1) / (1 + over / large)


def plain_spread(model, commands, edges, measured):
    fits = [replace(model, values=values) for values in (model.values, *model.rival_values)]
    outputs = np.array([fit.forecast(commands) for fit in fits])
    large = spread._LARGE_PU * np.array([channel.base for channel in model.layout.outputs])

    def offsets(sample):
        settled = np.array([fit.settled(commands[sample][None]) for fit in fits])
        return settled - settled[0]

    found, apart = {name: [] for name in CURVES}, []
    for start, stop in edges:
        for side, sign in (("below", -1), ("above", 1)):
            each, now = sign * outputs[:, start:stop], sign * offsets(PAST - 1)
            own, farthest = each[0], (each - now).max(axis=0)
            apart.append(farthest.max(axis=0) - own.max(axis=0))
            room = own.max(axis=0) + widened(apart[-1], spread.FACTOR, large) - own
            curve = np.minimum(widened(farthest - own, spread.FACTOR, large), room)
            found[side].append(curve + (0 if measured else now.max(axis=0)))
            settling = (each - sign * offsets(stop - 1)).max(axis=0) - own
            found[f"settling_{side}"].append(widened(settling, spread.RECOVERY_FACTOR, large))
    return {name: np.vstack(found[name]).T for name in CURVES}, np.max(apart, axis=0)


@pytest.mark.parametrize("stated", [None, np.array([231.0, 50.0])])
def test_the_spread_is_that_of_each_fit_run_by_itself(stated):
    model = diesel_advisor("physics").model
    loads = [[50.0, 20], [120, 40], [300, 60], [150, 180]]
    commands = np.repeat(loads, [100, PAST - 100, 500, 900], axis=0)
    found = spread.plan_spread(
        model, History(commands[:PAST], stated=stated), commands, PAST, QUIET
    )
    edges = [(PAST, PAST + 500), (PAST + 500, len(commands))]
    curves, on_extremes = plain_spread(model, commands, edges, stated is not None)
    for name in CURVES:
        np.testing.assert_allclose(getattr(found, name), curves[name], atol=1e-4)
    np.testing.assert_allclose(found.on_extremes, on_extremes, atol=1e-4)
    assert on_extremes.min() > 0.01


def test_a_plan_cut_into_pieces_keeps_its_extremes(monkeypatch):
    model = diesel_advisor("physics").model
    commands = np.repeat([[50.0, 20], [300, 60]], [1, 2000], axis=0)
    whole = spread.plan_spread(model, History(commands[:1]), commands, 1)
    monkeypatch.setattr(spread, "_LONGEST_PIECE", 70)
    cut = spread.plan_spread(model, History(commands[:1]), commands, 1)
    outputs = model.forecast(commands, 1).T
    assert ((outputs - cut.below).min(axis=1) <= (outputs - whole.below).min(axis=1) + 1e-3).all()
    np.testing.assert_allclose(cut.settling_below, whole.settling_below, atol=1e-9)
