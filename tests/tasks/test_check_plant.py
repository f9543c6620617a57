"""Two like diesels that share by droop behave as one of twice the size: the testbed is the bus."""

import json
import shutil
from dataclasses import replace
from datetime import UTC, datetime
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import gentwin
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.plant.plant import open_advisor
from gentwin.advice.plant.trip_trials import TripTrials
from gentwin.cli.fleet import fleet_names
from gentwin.testbed import Diesel, Schedule, write_log
from support.command_line import ask
from support.plants import member_workspace, promote, write_plant

SETS = {"a": {"workspace": "../a"}, "b": {"copy_of": "a"}, "c": {"copy_of": "a"}}
SHARES = [0.1, 0.4, 0.2, 0.6, 0.3, 0.5, 0.1, 0.45, 0.7, 0.35, 0.55, 0.15, 0.4]
RETUNED = replace(Diesel(), governor_gain=5.5, governor_integral_gain_per_s=3.75)


def bus_log(path, day, machine=None, shares=SHARES, rate_hz=25):
    kw, start = 400 * np.array(shares), datetime(2024, 5, day, tzinfo=UTC)
    schedule = Schedule(10.0 * np.arange(len(kw)), kw, 0.75 * kw)
    logger = {"rms": True, "rate_hz": rate_hz, "start": start}
    write_log(path, 10 * len(kw), day, machine=machine or Diesel(), schedule=schedule, **logger)
    frame = pd.read_csv(path)
    frame[["p_kw", "q_kvar"]] *= 2
    frame.to_csv(path, index=False)
    return path


def command(folder, *arguments, expect=0):
    return ask("-C", folder, *arguments, expect=expect)


def check(plant, log, expect, online="a,b"):
    done = command(plant, "check", log, "--online", online, "--json", expect=expect)
    return json.loads(done.stdout)


def screened(plant, online):
    advisor, start = open_advisor(plant).on_line(online), np.array([[80.0, 60.0]])
    found = advisor.screen(History(start), Plan.of_steps(np.ones(1), 1.5 * start), None, "15%")
    return found.verdict, " ".join(found.reasons)


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("failed")
    member_workspace(folder / "a")
    plant = write_plant(folder / "plant", SETS)
    assert screened(plant, "a,b")[0] == "within_limits"
    found = check(plant, bus_log(folder / "retuned.csv", 10, RETUNED), 3)
    assert (found["conclusion"], found["no_green"], found["simulated"]) == ("failed", True, True)
    return folder


@pytest.fixture
def plant(failed, tmp_path):
    """With a failed check of a and b."""
    return shutil.copytree(failed, tmp_path / "moved") / "plant"


def test_a_failed_check_takes_the_green_from_its_line_up_alone(plant):
    verdict, why = screened(plant, "b,a")
    assert verdict == "out_of_support"
    assert "retuned.csv" in why
    assert "`gentwin check LOG --online a,b`" in why
    assert {screened(plant, other)[0] for other in ("a", "a,c", "a,b,c")} == {"within_limits"}
    listed = json.loads(command(plant, "versions", "--json").stdout)
    assert [(s["name"], s["version"]) for s in listed["sets"]] == [("a", 1), ("b", 1), ("c", 1)]
    assert listed["no_green"] == [["a", "b"]]
    assert "No green until a check passes: a + b." in command(plant, "versions").stdout


def test_a_trip_that_leaves_a_failed_line_up_never_passes_nor_counts_as_reserve(plant):
    twin = gentwin.load(plant)
    kept, left_failed = (
        twin.screen(None, [{"time_s": 1, "trip": lost}], 3, "15%", start=(80, 60)) for lost in "bc"
    )
    assert (kept.verdict, left_failed.verdict) == ("within_limits", "out_of_support")
    assert left_failed.reasons[0].startswith("The plan leaves a + b on line.")
    with patch.object(TripTrials, "shedding", return_value=[]):
        firm = twin.reserve("15%", online="a,b,c").line_ups[0].firm
    assert (firm.kw, firm.lost) == (None, "c")


@pytest.mark.parametrize("rate_hz", [25, 5])
def test_a_pass_brings_it_back(plant, tmp_path, rate_hz):
    log = bus_log(tmp_path / "sound.csv", 11, rate_hz=rate_hz)
    assert check(plant, log, 0, "a,c")["conclusion"] == "healthy"
    assert screened(plant, "a,b")[0] == "out_of_support"
    assert "No failed check stands" in command(plant, "check", log, "--online", "a, b").stdout
    assert screened(plant, "a,b")[0] == "within_limits"


@pytest.mark.parametrize(
    ("day", "shares", "why"),
    [
        (11, SHARES[:5], "a full check needs 10"),
        (9, SHARES, "older than the one that failed"),
        (11, [0.3, 0.4] * 7, "too small to clear"),
    ],
)
def test_a_short_an_older_or_a_gentle_log_decides_nothing(plant, tmp_path, day, shares, why):
    before = (plant / "plant-checks.json").read_bytes()
    found = check(plant, bus_log(tmp_path / "sound.csv", day, shares=shares), 3)
    assert (found["conclusion"], found["no_green"]) == ("inconclusive", True)
    assert why in " ".join(found["reasons"])
    assert (plant / "plant-checks.json").read_bytes() == before


def test_a_promotion_clears_nothing(plant):
    promote(plant.with_name("a"))
    assert screened(plant, "a,b")[0] == "out_of_support"


def test_a_failure_follows_a_renamed_set_until_that_passes(plant, tmp_path):
    write_plant(plant, {"a": SETS["a"], "port": SETS["b"], "c": SETS["c"]})
    assert "may be these sets renamed" in screened(plant, "a,port")[1]
    assert {screened(plant, other)[0] for other in ("a,c", "port,c")} == {"within_limits"}
    check(plant, bus_log(tmp_path / "sound.csv", 11), 0, "a,port")
    assert screened(plant, "a,port")[0] == "within_limits"


def test_a_plant_of_one_set_can_fail_too(plant):
    write_plant(plant, {"a": SETS["a"]})
    log = plant.with_name("retuned.csv")
    frame = pd.read_csv(log)
    frame[["p_kw", "q_kvar"]] /= 2
    frame.to_csv(log, index=False)
    assert screened(plant, "a")[0] == "within_limits"
    assert check(plant, log, 3, "a")["conclusion"] == "failed"
    assert screened(plant, "a")[0] == "out_of_support"


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: '{"format_version": 1}',
        lambda text: text.replace('"failed"', '"faild"'),
        lambda text: text.replace('"b": "../a"', '"x": "../a"'),
        lambda text: text.replace('"format_version": 1', '"format_version": 2'),
    ],
)
def test_damaged_checks_rule_out_every_line_up_and_are_not_replaced(plant, damage):
    path = plant / "plant-checks.json"
    path.write_text(damaged := damage(path.read_text()))
    verdict, why = screened(plant, "a,c")
    assert (verdict, "plant-checks.json" in why) == ("out_of_support", True)
    assert "plant-checks.json" in check(plant, plant.with_name("retuned.csv"), 2)["error"]
    assert path.read_text() == damaged


@pytest.mark.parametrize(
    "arguments",
    [
        *("audit", "rollback", "recalibrate", "schedule", "prune", "ingest", "study", "record"),
        *("design-test --rating 400kW", "preprocess ../retuned.csv --out x.parquet"),
    ],
)
def test_a_command_for_one_set_names_its_workspace(plant, monkeypatch, arguments):
    monkeypatch.chdir(plant)
    before = set(plant.parent.rglob("*"))
    error = command(".", *arguments.split(), expect=2).stderr
    assert f"workspace: `gentwin -C {plant.with_name('a')}`." in error
    assert set(plant.parent.rglob("*")) == before


def test_a_check_says_what_it_lacks(plant):
    log = plant.with_name("retuned.csv")
    assert "keeps no logs" in command(plant, "check", expect=2).stderr
    assert "Its sets are a, b, c" in check(plant, log, 2, "a,d")["error"]
    assert "is for a plant" in check(plant.with_name("a"), log, 2)["error"]


def test_a_fleet_has_each_workspace_of_a_plant_once(plant):
    assert fleet_names(plant, []) == {plant.with_name("a"): "a"}
    folders = [path.relative_to(plant.parent) for path in (plant.with_name("a"), plant)]
    assert list(fleet_names(plant.parent, folders)) == [plant.with_name("a")]
