from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.forecasting.spread import step_spreads
from gentwin.common.errors import InputError
from gentwin.load_tests.design.first import first_test
from gentwin.load_tests.design.further import further_test
from gentwin.params.ratings import Rating
from gentwin.testbed import Diesel, Schedule, simulate_record
from support.kinds import diesel_advisor
from support.pairs import advisor_for, fit_on, params_for

HOLD_S = 12.0
RATING = Rating(500)


def loads_of(test):
    return np.array([(setting.p_kw, setting.q_kvar) for setting in test.settings])


def run_on_the_diesel(test, seed):
    loads = loads_of(test)
    schedule = Schedule(np.array(test.times_s[:-1]), *loads.T)
    return simulate_record(schedule, test.duration_s, seed, Diesel())


def twin_of(*records):
    params = params_for("diesel", ["physics"], {}, split={"folds": 4})
    return advisor_for(fit_on(list(records), params), list(records), params)


@cache
def cautious():
    """Tested to 200 kW, in steps of up to 120 kW."""
    record = run_on_the_diesel(first_test(200, 120, 0.8, HOLD_S, rejection=False), 1)
    return record, twin_of(record)


@cache
def without_rivals():
    twin = cautious()[1]
    model = replace(twin.model, rival_values=None)
    return replace(twin, screener=replace(twin.screener, model=model))


def design(limits, rating=RATING, twin=None, **options):
    twin = twin or cautious()[1]
    return further_test(twin, twin.limits(limits), rating, HOLD_S, **options)


def verdicts(twin, test):
    return [
        twin.screen(History(a[None]), Plan.of_steps(np.zeros(1), b[None]), None, "20%").verdict
        for a, b in pairwise(loads_of(test))
    ]


def test_without_rivals_it_goes_a_modest_way_beyond_and_marks_those_steps():
    test = design("15%", twin=without_rivals())
    loads, purposes = loads_of(test), " ".join(setting.purpose for setting in test.settings)
    assert test.steps <= 9
    assert loads[[0, -1]].tolist() == [[0, 0], [0, 0]]
    assert 210 < loads[:, 0].max() <= 240
    assert 125 < np.diff(loads[:, 0]).max() <= 150
    for purpose in ("larger step up", "larger step down", "higher load", "another power factor"):
        assert purpose in purposes
    marked = [row["note"].startswith("CANNOT BE JUDGED: ") for row in test.rows()[1:]]
    assert marked == [verdict == "out_of_support" for verdict in verdicts(without_rivals(), test)]


def disagreement(twin, before, after):
    spread = step_spreads(twin.model, History(before[None]), twin.bands.settle_samples)(after[None])
    return (spread.on_extremes / [230.94, 50]).max()


def test_it_picks_what_the_rivals_disagree_on_and_running_it_settles_that():
    (record, before), test = cautious(), design("20%")
    steps = list(pairwise(loads_of(test)))
    assert test.steps <= 9
    assert set(verdicts(before, test)) == {"within_limits"}
    apart = [disagreement(before, *step) for step in steps]
    seen = before.model.training_range
    tested = max(disagreement(before, *step) for step in zip(seen.before, seen.after, strict=True))
    assert max(apart) > 2 * tested
    widest = int(np.argmax(apart))
    assert test.settings[widest + 1].note.startswith("BEYOND THE TEST: ")
    after = twin_of(record, run_on_the_diesel(test, 2))
    assert disagreement(after, *steps[widest]) < max(apart) / 2


def test_a_resistive_bank_is_asked_for_no_q():
    assert not loads_of(design("15%", bank="resistive"))[:, 1].any()


def test_a_quick_off_and_on_is_added_only_if_the_test_had_none():
    def quick(twin):
        return (np.diff(design("20%", twin=twin, bank="resistive").times_s) == 3).sum()

    assert (quick(diesel_advisor("physics")), quick(cautious()[1])) == (1, 0)


def test_tight_limits_hold_on_the_machine():
    test = design({"voltage_v": "5%", "frequency_hz": "3%"})
    assert any("leaves most open" in note for note in test.notes)
    departures = abs(run_on_the_diesel(test, 3).outputs / [230.94, 50] - 1).max(axis=0)
    assert (departures < [0.05, 0.03]).all()


def test_the_rating_and_the_largest_step_bound_it():
    p_kw = loads_of(design("15%", Rating(250), largest_step_kw=70))[:, 0]
    assert p_kw.max() <= 200
    assert abs(np.diff(p_kw)).max() <= 70


def test_limits_that_no_step_meets_are_refused():
    with pytest.raises(InputError, match="expects no step"):
        design("0.1%")
