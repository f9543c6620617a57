import numpy as np
import pytest

from gentwin import Twin
from support.kinds import diesel_advisor
from support.simulated import plan_of


@pytest.fixture(scope="module")
def diesel():
    return Twin(diesel_advisor("physics"))


def test_every_question_holds_the_settled_value_against_rated(diesel):
    # The set falls by 1.5 Hz at full load, and this allows it 0.75 Hz.
    asked = {"limits": {"frequency_hz": {"settled_range": "0.5%", "droop": "1%"}}, "start": (0, 0)}
    loads = [(kw, 0.75 * kw) for kw in (20, 40, 150, 250)]
    each = [diesel.screen(None, plan_of((0, *load)), **asked) for load in loads]
    verdicts = ["within_limits"] * 2 + ["caution"] * 2
    assert [found.verdict for found in each] == verdicts
    assert diesel.screen_many(None, loads, **asked).verdict.tolist() == verdicts
    assert "Frequency may settle at 49.0" in each[-1].reasons[0]
    assert 40 < diesel.headroom(None, **asked, power_factor=0.8).up.change["p_kw"] < 100
    surge = plan_of((0, 250, 187.5), (1, 20, 15))
    assert diesel.screen(None, surge, **asked).verdict == "within_limits"


@pytest.mark.parametrize("limits", ["G1", "G2", "G3", "marine"])
def test_droop_within_the_class_is_not_flagged(diesel, limits):
    found = diesel.screen(None, plan_of((0, 400, 300)), limits=limits, start=(380, 285))
    assert found.verdict == "within_limits"


@pytest.mark.parametrize(("wait_s", "loads_kw"), [(2, [70, 140, 210, 280]), (2.5, [90, 0] * 8)])
def test_the_clock_stops_for_each_step_that_has_come_back(diesel, wait_s, loads_kw):
    limits = {"frequency_hz": {"recovery_band": "1%", "recovery_s": 3}}
    plan = plan_of(*((wait_s * n, kw, 0.75 * kw) for n, kw in enumerate(loads_kw)))
    found = diesel.screen(None, plan, limits=limits, start=(0, 0))
    taken_s = [step.outputs["frequency_hz"].recovery.bound_s for step in found.steps]
    assert found.verdict == "within_limits"
    assert np.all((np.array(taken_s) > 0.3) & (np.array(taken_s) < wait_s))


def test_the_clock_runs_on_through_steps_that_come_too_soon(diesel):
    limits = {"frequency_hz": {"recovery_band": "1%", "recovery_s": 3}}
    plan = plan_of(*((0.7 * n, *((150, 112.5), (0, 0))[n % 2]) for n in range(12)))
    assert diesel.screen(None, plan, limits=limits, start=(0, 0)).verdict == "caution"
