import numpy as np
import pytest

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from support.kinds import diesel_advisor
from support.simulated import plan_of
from support.trials import replay, worst_percent


def verdict(twin, load, limits):
    return twin.screen(None, plan_of((0, *load)), limits=limits, start=(15, 3)).verdict


def test_headroom_is_the_edge_between_passing_and_not(twin):
    headroom = twin.headroom(None, limits="3%", start=(15, 3))
    p_kw, q_kvar = headroom.up.to.values()
    assert (headroom.up.bounded_by, headroom.down.bounded_by, q_kvar) == ("limit", "support", 3)
    assert verdict(twin, (p_kw, 3), "3%") == "within_limits"
    assert verdict(twin, (p_kw + 0.02, 3), "3%") == "caution"
    assert verdict(twin, (headroom.down.to["p_kw"] - 0.02, 3), "3%") == "out_of_support"
    assert headroom.reactive[1].to == {"p_kw": 15, "q_kvar": 0}
    assert twin.headroom(None, limits="20%", start=(15, 3)).up.bounded_by == "support"

    grid = headroom.map.to_frame().sample(40, random_state=0)
    assert grid.verdict.nunique() == 3
    assert [verdict(twin, (r.p_kw, r.q_kvar), "3%") for r in grid.itertuples()] == list(
        grid.verdict
    )


def test_headroom_at_a_power_factor_and_where_there_is_none(twin):
    change = twin.headroom(None, limits="3%", start=(15, 3), power_factor=0.8).up.change
    assert change["q_kvar"] == pytest.approx(0.75 * change["p_kw"])
    none = twin.headroom(None, limits="0.1%", start=(15, 3))
    assert (none.holding, none.up.change["p_kw"]) == ("caution", 0)


@pytest.mark.parametrize(
    ("start", "factor", "ratio"),
    [((0, 0), 0.8, 0.75), ((120, 50), 12 / 13, 5 / 12), ((120, -22), -60 / 61, -11 / 60)],
)
def test_with_rivals_it_follows_the_present_power_factor_first(start, factor, ratio):
    advisor, history = diesel_advisor("physics"), History(np.array([start], dtype=float))
    headroom = advisor.headroom(history, None, "10%", None)
    along = headroom.along
    assert headroom.reaches[0] is along.up
    assert along.power_factor == pytest.approx(factor, abs=1e-3)
    assert along.up.change["p_kw"] > 100
    assert along.up.change["q_kvar"] == pytest.approx(ratio * along.up.change["p_kw"])
    assert along.down.to == {"p_kw": 0, "q_kvar": 0}
    assert (headroom.up.change["q_kvar"], headroom.up.beyond_test) == (0, True)

    def passes(share):
        load = start + share * np.array([[*along.up.change.values()]])
        plan = Plan.of_steps(np.zeros(1), load)
        return advisor.screen(history, plan, None, "10%").verdict == "within_limits"

    assert (passes(1), passes(1.005)) == (True, False)


def test_the_step_to_test_next_is_the_untested_one():
    loads = np.array([(0, 0), (120, 90), (100, 75), (136, 171)], dtype=float)
    plan = Plan.of_steps(10.0 * np.arange(4), loads)
    screening = diesel_advisor("physics").screen(History(loads[:1]), plan, None, "20%")
    assert screening.beyond_test.test_to == {"p_kw": 136, "q_kvar": 171}
    assert any("136 kW, 171 kvar, is outside the tested range" in r for r in screening.reasons)


def test_with_rivals_it_reaches_to_the_rating():
    advisor = diesel_advisor("physics")
    headroom = advisor.headroom(History(np.array([[300.0, 0]])), None, "30%", 1.0)
    assert headroom.up.to["p_kw"] == pytest.approx(400, rel=0.006)
    assert "over the rating" in headroom.up.reason
    assert len(headroom.reaches) == 4  # with no Q, to hold it is to keep the power factor
    assert headroom.map.targets.max(axis=0).tolist() == [400, 500]
    assert advisor.support.summary()["rating"] == {"kw": 400, "kva": 500}
    assert diesel_advisor("hankel").support.summary()["rating"] is None


@pytest.mark.parametrize(
    ("start", "to"), [((4, 1), (46, 15)), ((47, 14), (6, 2)), ((10, 2), (45, 15))]
)
@pytest.mark.parametrize("percent", [2, 3])
def test_a_staged_plan_passes_screening_and_keeps_its_limits_on_the_simulator(
    twin, start, to, percent
):
    limits = f"{percent}%"
    staging = twin.stage(None, to, limits=limits, start=start)
    assert len(staging.plan) > 2
    assert tuple(staging.plan.iloc[-1, 1:]) == to
    assert twin.screen(None, staging.plan, limits=limits, start=start).verdict == "within_limits"
    commands = staging.screening.forecast.commands
    assert (
        max(worst_percent(replay(np.array(start), commands, seed)) for seed in range(3)) <= percent
    )


def test_staging_says_when_one_step_will_do_and_when_it_finds_nothing(twin):
    assert len(twin.stage(None, (16, 4), limits="3%", start=(10, 2)).plan) == 2
    beyond = twin.stage(None, (150, 4), limits="3%", start=(10, 2))
    assert (beyond.plan, beyond.screening.verdict) == (None, "out_of_support")
    strict = twin.stage(None, (48, 4), limits={"frequency_hz": (59.55, None)}, start=(2, 1))
    assert (strict.plan, strict.screening.verdict) == (None, "caution")
    assert "Found no plan" in strict.message
