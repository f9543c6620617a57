"""After a test at one power factor, a twin with rival fits answers what a site asks."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from gentwin import Twin
from gentwin.advice.screening.screen import Screener
from gentwin.learning.bands.resolution import Resolution
from gentwin.testbed import Diesel, Schedule, simulate_record
from support.kinds import diesel_advisor
from support.simulated import as_frame, plan_of

START, WIDE = (100, 75), "30%"
QUESTIONS = {
    "untested Q": [(0, 120, 85), (8, 120, 160)],
    "a heater": [(0, 220, 75)],
    "a motor start": [(0, 160, 265), (2, 130, 95)],
    "close steps": [(0, 200, 150), (0.4, 260, 195)],
    "off and on": [(0, 280, 210), (10, 100, 75), (11, 280, 210)],
    "a surge over the rating": [(0, 200, 150), (8, 320, 240), (16, 370, 400), (17, 345, 255)],
}


def twin_with(model=None, **bands):
    advisor = diesel_advisor("physics")
    screener = Screener(model or advisor.model, replace(advisor.bands, **bands))
    return Twin(replace(advisor, screener=screener))


@cache
def stored_twin():
    return twin_with(replace(diesel_advisor("physics").model, rival_values=None))


def ask(twin, *rows, limits=WIDE, start=START):
    return twin.screen(None, plan_of(*rows), limits=limits, start=start)


def bounds(screening):
    """(lowest and highest, outputs)."""
    each = [
        [(r.lowest.bound, r.highest.bound) for r in s.outputs.values()] for s in screening.steps
    ]
    return np.array([np.min(each, axis=0)[:, 0], np.max(each, axis=0)[:, 1]])


def simulated(rows, tail_s):
    time_s, p_kw, q_kvar = np.transpose([(-6, *START), *rows])
    return simulate_record(Schedule(time_s + 6, p_kw, q_kvar), time_s[-1] + 6 + tail_s, 3, Diesel())


@pytest.mark.parametrize("kind", ["physics", "hybrid"])
@pytest.mark.parametrize("question", QUESTIONS)
def test_it_is_answered_and_the_bounds_hold_closely(question, kind):
    rows = QUESTIONS[question]
    found = ask(Twin(diesel_advisor(kind)), *rows)
    assert found.verdict == "within_limits"
    if question != "close steps":  # together they are a step like the tested ones
        assert "beyond_test" in found.to_dict()["reason_kinds"]
    truth = simulated(rows, 8).outputs
    spare = (np.array([truth.min(axis=0), truth.max(axis=0)]) - bounds(found)) * [[1], [-1]]
    assert (spare >= 0).all()
    assert (spare < 0.06 * np.array([231, 50])).all()


@pytest.mark.parametrize("target", [(110, 82.5), (250, 187.5), (20, 15)])
def test_rivals_never_narrow_a_bound_or_a_recovery(target):
    wide, narrow = (ask(twin, (0, *target), limits="G2") for twin in (twin_with(), stored_twin()))
    widening = (bounds(narrow) - bounds(wide)) * [[1], [-1]]
    assert (widening >= 0).all()
    assert widening.max() > 0
    assert (wide.forecast.low <= narrow.forecast.low).all()
    assert (wide.forecast.high >= narrow.forecast.high).all()
    for name, response in narrow.steps[-1].outputs.items():
        assert wide.steps[-1].outputs[name].recovery.bound_s >= response.recovery.bound_s


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([(0, 300, 200), (10, 450, 200)], "over the rating of 400 kW"),
        ([(0, 300, 200), (10, 350, 400)], "over the rating"),
        ([(0, 300, 200), (10, 350, 400), (50, 300, 200)], "over the rating"),
        ([(0, 700, 200), (0.1, 100, 75)], "over the rating"),
        ([(0, 100, -150)], "leads by over 20%"),
        ([(0, 590, 75), (25, 100, 75)], "may stall"),
    ],
)
def test_an_overload_or_a_stall_is_refused(rows, cause):
    found = ask(twin_with(), *rows, limits="90%")
    assert found.verdict == "out_of_support"
    assert cause in " ".join(found.reasons)


def test_an_answer_says_what_reaching_beyond_the_test_costs_and_which_step_would_settle_it():
    assert ask(twin_with(), (0, 150, 112.5)).beyond_test is None
    found = ask(twin_with(), (0, 280, 75))
    beyond, model = found.beyond_test, diesel_advisor("physics").model
    assert (beyond.test_from, beyond.test_to) == (
        {"p_kw": 100, "q_kvar": 75},
        {"p_kw": 280, "q_kvar": 75},
    )
    certain = twin_with(replace(model, rival_values=model.values[None]))
    # The band's own edge can set a bound too, so a bound may move by less than is said.
    costs = abs(bounds(found) - bounds(ask(certain, (0, 280, 75)))).max(axis=0)
    said = np.array([*beyond.margin_cost.values()])
    assert (costs <= said + 1e-9).all()
    assert (costs > said / 2).all()
    assert costs.min() > 0.02


def test_a_twin_stored_without_rivals_keeps_its_outline_and_says_what_would_widen_it():
    found = ask(stored_twin(), *QUESTIONS["a heater"])
    assert found.verdict == "out_of_support"
    assert "gentwin refresh" in found.reasons[-1]
    found = ask(Twin(diesel_advisor("hankel")), *QUESTIONS["a heater"])
    assert found.verdict == "out_of_support"
    assert "gentwin refresh" not in " ".join(found.reasons)


def test_disagreement_on_an_output_without_a_verdict_does_not_refuse_the_other(monkeypatch):
    monkeypatch.setattr("gentwin.advice.screening.support._MOST_APART_PU", {"voltage_v": 1e-4})
    slow = twin_with(resolution=Resolution(unjudged={"voltage_v": "Too slow."}))
    frequency = {"limits": {"frequency_hz": WIDE}, "start": START}
    for twin, verdict in ((twin_with(), "out_of_support"), (slow, "within_limits")):
        assert ask(twin, (0, 220, 75), **frequency).verdict == verdict
        assert twin.screen_many(None, [(220, 75)], **frequency).verdict[0] == verdict
    assert ask(slow, (0, 220, 75)).verdict == "out_of_support"


@pytest.mark.parametrize("now", ["steady", "stated", 8, 1.5, 0.1])
def test_the_batch_gives_the_answers_of_single_screens(now, monkeypatch):
    """A number is the age in seconds of a measured history's last step."""
    twin, history, asked = twin_with(), None, {"limits": "G3", "start": START}
    if now == "stated":
        asked["present"] = {"frequency_hz": 49.9}
    elif now != "steady":
        history, asked = as_frame(simulated([(4, 140, 105)], now)), {"limits": "G3"}
    targets = [(p, q) for p in (0, 160, 280, 400, 450) for q in (-150, 0, 120, 290)]
    many = twin.screen_many(history, targets, **asked)
    with monkeypatch.context() as patch:
        patch.setattr("gentwin.common.reductions.COMPILED_FROM_VALUES", 10_000)
        compiled = twin.screen_many(history, targets, **asked)
    pd.testing.assert_frame_equal(compiled, many, rtol=1e-12, atol=1e-10)
    assert many.verdict.nunique() == 3
    for target, row in zip(targets, many.itertuples(), strict=True):
        one = twin.screen(history, plan_of((0, *target)), **asked)
        assert row.verdict == one.verdict, target
        if one.steps:
            lowest = row.voltage_v_lowest_bound, row.frequency_hz_lowest_bound
            highest = row.voltage_v_highest_bound, row.frequency_hz_highest_bound
            np.testing.assert_allclose([lowest, highest], bounds(one), atol=0.01)


def test_a_collapse_of_voltage_does_not_pass_limits_on_frequency_alone():
    surge = plan_of((0, 100, 700), pulse_s=2, constant_kw=100, constant_kvar=700)
    found = twin_with().screen(None, surge, limits={"frequency_hz": "15%"}, start=START)
    assert found.forecast.outputs[:, 0].min() < 60
    assert found.verdict == "out_of_support"
    assert "collapse" in found.reasons[0]
