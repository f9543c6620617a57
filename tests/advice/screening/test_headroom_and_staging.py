import numpy as np
import pytest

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
