import re

import numpy as np
import pytest

from gentwin import InputError, Twin
from gentwin.advice.load_lists.reading import read_loads
from gentwin.advice.sequencing.loads import Load
from gentwin.advice.sequencing.motors import Surge
from gentwin.advice.sequencing.search import is_passed, passing_whole
from gentwin.advice.sequencing.sequence import find_sequence
from support.command_line import ask, ask_json
from support.kinds import diesel_advisor
from support.load_lists import exhaustive_s, random_loads, replayed_percent, trials_for
from support.simulated import plan_of, quick_advisor

ASK = {"start": (2, 1), "limits": "3%"}


@pytest.fixture(scope="module")
def twin():
    return Twin(quick_advisor())


def loads(*sizes_kw, **columns):
    return [{"name": f"L{n}", "kw": kw, "pf": 0.97} | columns for n, kw in enumerate(sizes_kw)]


@pytest.mark.parametrize("seed", range(3))
def test_it_passes_whole_holds_when_replayed_and_is_as_quick_as_any_order(twin, seed):
    trials, listed = trials_for(twin._advisor, (2, 1), "3%"), random_loads(seed, 4, 42, motors=0)
    found = find_sequence(trials, listed)
    assert sorted(found.order) == [load.name for load in listed]
    assert twin.screen(None, found.plan, None, **ASK).verdict == "within_limits"
    assert replayed_percent("gas", found.plan, seed) < 3
    assert found.groups[-1].time_s <= 1.1 * exhaustive_s(trials, listed)


def test_priorities_and_the_least_wait_are_kept_and_small_loads_go_together(twin):
    listed = loads(14, 14, 0.5, 0.5)
    listed[1]["priority"], listed[0]["priority"] = 1, 2
    found = twin.sequence(None, listed, **ASK, least_wait_s=5)
    assert found.order[:2] == ["L1", "L0"]
    assert np.diff([group.time_s for group in found.groups]).tolist() == pytest.approx([5])


def test_a_load_that_cannot_start_is_named_with_the_largest_that_would(twin):
    found = twin.sequence(None, loads(3, 38), **ASK)
    (obstacle,) = found.obstacles
    assert (found.found, obstacle.name, "may fall" in obstacle.reason) == (False, "L1", True)
    assert twin.sequence(None, loads(3, obstacle.largest_kw), **ASK).found
    assert not twin.sequence(None, loads(3, 1.25 * obstacle.largest_kw), **ASK).found


def test_a_surge_beyond_the_evidence_gets_no_answer(twin):
    found = twin.sequence(None, loads(8, starter="direct"), start=(2, 1), limits="30%")
    assert (found.found, found.screening.verdict) == (False, "out_of_support")


def test_staging_keeps_to_its_blocks_and_its_least_wait(twin):
    ask = ASK | {"add": "40kW,10kvar"}
    plan = twin.stage(None, **ask, blocks=[5], least_wait_s=4).plan
    assert not (np.diff(plan.p_kw) % 5).any()
    assert np.diff(plan.time_s)[1:].min() >= 4
    once = twin.stage(None, **ask, blocks=[18, 12, 10, 50]).plan
    assert sorted(np.diff(once.p_kw)) in ([10, 12, 18], [18, 22])
    with pytest.raises(InputError, match="The nearest that they make is 45"):
        twin.stage(None, **ask, blocks=[15])


def test_a_limit_by_duration_binds_screen_and_screen_many_alike(twin):
    for max_s, verdict in ((0.1, "caution"), (3, "within_limits")):
        limits = {"frequency_hz": {"durations": [{"range": ["-2%", None], "max_s": max_s}]}}
        ask = {"start": (10, 2), "limits": limits}
        assert twin.screen(None, plan_of((0, 40, 10)), **ask).verdict == verdict
        assert twin.screen_many(None, [(40, 10)], **ask).verdict.tolist() == [verdict]


def test_the_command_writes_a_plan_that_screens_and_can_be_recorded(promoted, tmp_path):
    root, listed, plan = promoted[0], tmp_path / "loads.csv", tmp_path / "plan.csv"
    listed.write_text("name,kw,pf,starter\nPump,14,0.95,drive\nHeater,15,1,\n")
    command = ("sequence", listed, "--from", "2,1", "--limits", "3%")
    assert "Pump: assumed to start" in ask("-C", root, *command).stdout
    found = ask_json(root, *command, "--out", plan)
    assert (found["found"], sorted(found["order"])) == (True, ["Heater", "Pump"])
    record = tmp_path / "record.html"
    ask_json(root, "screen", plan, "--limits", "3%", "--record", record)
    for words in ("Within limits", "Version 1 (hankel)", "58.2 Hz (-3 %)", "simulated data"):
        assert words in record.read_text()


def test_a_long_list_passes_whole_though_each_load_only_just_passes(twin):
    found = twin.sequence(None, loads(*[6] * 7), start=(2, 1), limits="2.2%")
    assert len(found.order) == 7
    assert len(found.groups) > 2
    assert twin.screen(None, found.plan, None, "2.2%", start=(2, 1)).verdict == "within_limits"


def test_waits_grow_until_the_whole_passes(twin):
    trials = trials_for(twin._advisor, (2, 1), "3%")
    at_once = tuple((0.0, load) for load in read_loads(loads(13, 13, 13)).loads)
    assert not is_passed(trials.whole(at_once)[1])
    assert is_passed(trials.whole(passing_whole(trials, at_once))[1])


@pytest.fixture(scope="module")
def diesel():
    return Twin(diesel_advisor("physics"))


SHIP = [
    {"name": "Lights", "kw": 20, "pf": 0.95, "priority": 1},
    {"name": "Steering gear", "kw": 12, "pf": 0.84, "starter": "direct", "priority": 1},
    {"name": "Fire pump", "kw": 24, "pf": 0.86, "starter": "star-delta", "priority": 2},
    {"name": "Fans", "kw": 30, "pf": 0.95, "starter": "drive"},
    {"name": "Galley", "kw": 40, "pf": 1},
]
AT_REST = {"start": (0, 0), "limits": "G2"}


def followed(rows, remedy):
    changed = {row["name"]: row for row in remedy.loads}
    return [changed.get(row["name"], row) for row in rows if row["name"] not in remedy.left_out]


def test_a_ships_list_is_sequenced_and_its_written_plan_screens_alike(diesel, tmp_path):
    found = diesel.sequence(None, SHIP, **AT_REST)
    assert found.order[2] == "Fire pump"
    last = found.plan.iloc[-1]
    assert (last.p_kw, last.impedance_kw, last.constant_kw) == (126, 0, 66)
    found.plan.to_csv(tmp_path / "plan.csv", index=False)
    again = diesel.screen(None, tmp_path / "plan.csv", **AT_REST)
    assert again.verdict == "within_limits"
    assert again.tightest.margin == pytest.approx(found.screening.tightest.margin)


def test_each_remedy_works_when_followed(diesel):
    rows = [SHIP[0], {"name": "Thruster", "kw": 60, "pf": 0.87, "starter": "direct"}]
    found = diesel.sequence(None, rows, **AT_REST)
    remedies = {remedy.kind: remedy for remedy in found.remedies}
    assert not found.found
    for kind in ("starter", "smaller"):
        assert remedies[kind].text in found.message
        assert diesel.sequence(None, followed(rows, remedies[kind]), **AT_REST).found
    # With only its size changed, the starting power factor is assumed afresh.
    rows[1]["kw"] = found.obstacles[0].largest_kw
    assert diesel.sequence(None, rows, **AT_REST).found


def test_a_starters_printed_cells_give_the_surge_that_was_replayed(diesel):
    row = {"Name": "Thruster", "Rated kW": 60, "Absorbed kW": 40, "PF": 0.87, "Starter": "DOL"}
    (remedy,) = (r for r in diesel.sequence(None, [row], **AT_REST).remedies if r.kind == "starter")
    typed = dict(re.findall(r"(start\w+) ([\w.-]+)", remedy.text.partition("(")[2]))
    (load,) = read_loads([row | {"Starter": typed.pop("starter")} | typed]).loads
    assert load.surge.multiple == pytest.approx(remedy.loads[0]["start_multiple"], rel=1e-4)


def test_a_load_that_needs_a_lightly_loaded_set_is_told_to_go_first(diesel):
    rows = [
        {"name": "Heaters", "kw": 80, "pf": 1, "priority": 1, "count": 4},
        {"name": "Winch", "kw": 60, "pf": 0.86, "starter": "direct", "start_pf": 0.7},
    ]
    ask = {"start": (0, 0), "limits": {"frequency_hz": "15%"}}
    found = diesel.sequence(None, rows, **ask)
    (remedy,) = (remedy for remedy in found.remedies if remedy.kind == "priority")
    assert diesel.sequence(None, followed(rows, remedy), **ask).order[0] == "Winch"


def test_a_test_step_is_offered_only_where_the_forecast_itself_passes(diesel):
    rows = [{"name": "Pump", "kw": 60, "pf": 0.87, "starter": "direct"}]
    roomy = diesel.sequence(None, rows, start=(200, 100), limits={"voltage_v": "50%"})
    dip = roomy.screening.steps[1].outputs["voltage_v"]
    for low_v, offered in ((dip.lowest.bound + 0.5, True), (dip.lowest.value + 0.5, False)):
        limits = {"voltage_v": {"range": [low_v, None]}}
        found = diesel.sequence(None, rows, start=(200, 100), limits=limits)
        assert ("Record a step from 0 kW, 0 kvar to" in found.message) == offered


def test_a_list_over_the_rating_is_told_what_fits_after_one_screen(diesel):
    trials = trials_for(diesel._advisor, (0, 0), "G2")
    kw = trials.screener.support.rating.kw
    shares = [(0.01, 3), (0.5, 2), (0.6, 1), (0.3, 2)]
    listed = [Load(f"L{n}", s * kw, 1, priority=first) for n, (s, first) in enumerate(shares)]
    found = find_sequence(trials, listed)
    assert (found.found, found.fits, trials.work < 2) == (False, ["L2", "L3"], True)
    assert "cannot carry" in found.message
    assert "leaves out L0 and L1" in found.message


def test_five_hundred_loads_come_on_in_a_few_groups(diesel):
    surges = [None, None, Surge(6, 0.7, 1)]
    listed = [
        Load(f"L{n}", 0.1 + n / 1500, 0.85, surges[n % 3], n % 4, surges[n % 3] and "direct")
        for n in range(500)
    ]
    found = find_sequence(trials_for(diesel._advisor, (0, 0), "G2"), listed)
    assert sorted(found.order) == sorted(load.name for load in listed)
    assert len(found.groups) < 15
    priorities = [sorted(int(name[1:]) % 4 for name in group.names) for group in found.groups]
    assert (np.diff(np.concatenate(priorities)) >= 0).all()
    assert diesel.screen(None, found.plan, **AT_REST).verdict == "within_limits"
