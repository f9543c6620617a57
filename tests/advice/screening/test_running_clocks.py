"""Relay timers and recovery clocks that began in the history run on into the plan."""

import numpy as np
import pytest

from gentwin import Twin
from gentwin.testbed import Diesel, Schedule, simulate_record
from support.kinds import diesel_advisor
from support.simulated import as_frame, plan_of

LOAD, SINCE_S = (250, 187.5), 1.3


@pytest.fixture(scope="module")
def dip():
    """A history that ends in the dip, and the frequency from the step on."""
    schedule = Schedule(np.array([0, 8.0]), np.array([50, LOAD[0]]), np.array([37.5, LOAD[1]]))
    frame = as_frame(simulate_record(schedule, 18, 3, Diesel()))
    step = int(np.argmax(frame.p_kw > 100))
    return frame[: step + round(200 * SINCE_S)], frame.frequency_hz.to_numpy()[step:]


def verdicts(history, limit):
    twin, limits = Twin(diesel_advisor("physics")), {"frequency_hz": limit}
    return {
        twin.screen(history, plan_of((0, *LOAD)), limits=limits).verdict,
        *twin.screen_many(history, [LOAD], limits=limits).verdict,
    }


def test_time_already_spent_under_a_relays_setting_counts(dip):
    history, truth = dip
    lasts_s = (truth < 48.3).sum() / 200
    assert history.frequency_hz.iloc[-1] < 48.3
    for max_s, verdict in ((lasts_s - 0.1, "caution"), (lasts_s + 1.5, "within_limits")):
        assert verdicts(history, {"durations": [{"range": [48.3, None], "max_s": max_s}]}) == {
            verdict
        }


def test_recovery_counts_from_the_step_in_the_history(dip):
    history, truth = dip
    takes_s = np.flatnonzero(abs(truth - truth[-200:].mean()) > 0.5)[-1] / 200
    assert takes_s > SINCE_S
    for most_s, verdict in ((takes_s - 0.1, "caution"), (takes_s + 1.5, "within_limits")):
        assert verdicts(history, {"recovery_band": "1%", "recovery_s": most_s}) == {verdict}
