"""A plant's verdict covers each set's own power."""

import numpy as np
import pytest

from gentwin.advice.forecasting.history import History
from gentwin.advice.plans.reading import read_plan
from gentwin.advice.plant.screener import PlantScreener
from gentwin.advice.screening.many import screen_steps
from gentwin.common.errors import InputError
from gentwin.params.plant import SetParams
from support.joined import member
from support.kinds import diesel_advisor

# So wide that only a set's own power can stop a plan.
WIDE = {"voltage_v": {"range": [100, 400]}, "frequency_hz": {"range": [30, 90]}}
TRIP = {"time_s": 1, "trip": "b"}


def plant_of(*members, **relays):
    members = members or (member("a"), member("b"))
    protection = {each.name: SetParams(workspace=".", **relays) for each in members}
    bands = [diesel_advisor("physics").bands] * len(members)
    return PlantScreener.of(members, bands, protection, isochronous=False)


def screened(plant, start, *rows):
    plan, limits = read_plan(list(rows), plant.model.layout), diesel_advisor("physics").limits(WIDE)
    return plant.screen(History(np.array([start], float)), plan, 2000, limits)


def load(time_s, p_kw, q_kvar=0):
    return {"time_s": time_s, "p_kw": p_kw, "q_kvar": q_kvar}


def about_sets(found):
    assert found.verdict == "caution"
    return " ".join(each.text for each in found.findings if each.kind == "set")


def test_a_trip_that_the_survivor_carries_passes():
    found = screened(plant_of(), (300, 100), TRIP)
    assert found.verdict == "within_limits"
    assert [step.kind for step in found.steps] == ["hold", "trip"]


@pytest.mark.parametrize(
    ("start", "unit"), [((415, 0), "kW"), ((380, 380), "kVA"), ((150, -140), "kvar leading")]
)
def test_a_trip_that_leaves_the_survivor_over_its_rating_never_passes(start, unit):
    assert f"{unit} for good from 1.00 s" in about_sets(screened(plant_of(), start, TRIP))


@pytest.mark.parametrize("start", [(415, 0), (380, 380)])
@pytest.mark.parametrize("shed_s", [60, 3000])
def test_an_overload_under_the_relay_may_last_only_as_long_as_a_surge(start, shed_s):
    plant = plant_of()
    assert screened(plant, start, TRIP, load(10, 300, 100)).verdict == "within_limits"
    late = screened(plant, start, TRIP, load(1 + shed_s, 300, 100))
    assert f"for {shed_s:.3g} s from 1.00 s, over its rated" in about_sets(late)


def test_shedding_helps_if_it_comes_before_the_relay():
    plant = plant_of(overload={"level": "105%", "delay_s": 2})
    assert screened(plant, (450, 100), TRIP, load(1.5, 300, 70)).verdict == "within_limits"
    late = screened(plant, (450, 100), TRIP, load(9, 300, 70))
    assert "overload protection trips after 2 s" in about_sets(late)


def test_a_rejection_that_drives_a_set_as_a_motor_never_passes():
    plant = plant_of(member("a", droop=0.01), member("b", droop=0.06))
    assert screened(plant, (500, 0), load(0, 400)).verdict == "within_limits"
    text = about_sets(screened(plant, (500, 0), load(0, 120)))
    assert text.startswith("a may stay")
    assert "reverse-power" in text


def test_power_that_reverses_only_after_the_forecast_has_ended_never_passes():
    slow = {"governor_integral_per_s": 0.3, "restored_share": 0}
    plant = plant_of(member("a", droop=0.01, **slow), member("b", droop=0.06, **slow))
    found = screened(plant, (500, 0), load(0, 140))
    assert found.forecast.sets["a_p_kw"][-1] > 0
    assert "reverse-power" in about_sets(found)


def test_a_batch_equals_single_screens():
    plant = plant_of(member("a", droop=0.015), member("b", 0.5, droop=0.05))
    targets = np.array([[20, 0], [150, 50], [400, 200], [480, 100], [570, 0], [700, 0]], float)
    history, limits = History(np.array([[330.0, 100]])), diesel_advisor("physics").limits(WIDE)
    batch = screen_steps(plant, history, targets, 2000, limits)
    singles = [screened(plant, (330, 100), load(0, *target)) for target in targets.tolist()]
    assert batch.verdicts == [each.verdict for each in singles]
    assert set(batch.verdicts) == {"within_limits", "caution", "out_of_support"}
    bounds = [each.steps[0].outputs["frequency_hz"].lowest.bound for each in singles[:-1]]
    np.testing.assert_allclose(batch.lowest_bound[:-1, 1], bounds, atol=1e-3)


def test_a_trip_hours_into_a_plan_is_as_one_at_its_start():
    plant = plant_of()
    soon, late = (
        screened(plant, (200, 50), load(0, 300, 100), {"time_s": at_s, "trip": "b"}).steps[-1]
        for at_s in (60, 7200)
    )
    assert (late.kind, late.time_s) == ("trip", pytest.approx(7200))
    for name, response in soon.outputs.items():
        assert late.outputs[name].lowest.value == pytest.approx(response.lowest.value, abs=0.01)


@pytest.mark.parametrize(
    ("names", "why"), [("c", "c, which is not on line"), ("b,b", "twice"), ("a,b", "goes dead")]
)
def test_a_trip_that_cannot_happen_is_refused(names, why):
    with pytest.raises(InputError, match=why):
        screened(plant_of(), (200, 50), {"time_s": 1, "trip": names})


def test_a_lone_twin_refuses_a_trip():
    with pytest.raises(InputError, match="only one set is on line"):
        screened(diesel_advisor("physics").screener, (200, 50), TRIP)
