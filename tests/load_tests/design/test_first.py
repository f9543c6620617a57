import json

import numpy as np
import pandas as pd
import pytest

from gentwin.cli.simulated_plan import read_schedule
from gentwin.load_tests.design.first import first_test
from gentwin.workspace.scaffold import create_workspace
from support.command_line import ask


@pytest.fixture(autouse=True)
def _outside_any_workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, code=0):
    return json.loads(ask(*arguments, "--json", expect=code).stdout)


def loads_of(test):
    return np.array([(s.p_kw, s.q_kvar) for s in test.settings]).T


@pytest.mark.parametrize("rejection", [True, False])
@pytest.mark.parametrize("full_kw", [37.3, 400])
@pytest.mark.parametrize("share", [0.1, 0.25, 1 / 3, 0.5, 0.6, 0.99, 1, 2])
def test_it_covers_the_range_and_keeps_to_the_largest_step(full_kw, share, rejection):
    test = first_test(full_kw, share * full_kw, 0.8, 30, rejection=rejection)
    p_kw, q_kvar = loads_of(test)
    steps_kw = np.diff(p_kw)
    assert test.steps == 16 if rejection and share > 0.1 else 16 <= test.steps <= 28
    assert (p_kw[0], p_kw[-1], p_kw.min(), p_kw.max()) == (0, 0, 0, full_kw)
    sizes_kw = abs(steps_kw[:-1] if rejection else steps_kw)
    assert 0 < sizes_kw.min() <= sizes_kw.max() <= share * full_kw + 1e-9
    assert steps_kw.max() == pytest.approx(min(share, 1) * full_kw, abs=0.1)
    assert min((steps_kw > 0).sum(), (steps_kw < 0).sum()) >= 4
    assert q_kvar == pytest.approx(0.75 * p_kw, abs=0.01)


@pytest.mark.parametrize("step_kw", [100, 200, 280])
def test_it_has_the_steps_that_gentle_ones_hide(step_kw):
    test = first_test(400, step_kw, 0.8, 30)
    p_kw, holds_s = loads_of(test)[0].tolist(), np.diff(test.times_s)
    assert p_kw[p_kw.index(400) - 1] == 400 - step_kw
    (quick,) = np.flatnonzero(holds_s < 30)
    assert holds_s[quick] == 3
    assert p_kw[quick] < p_kw[quick - 1] == p_kw[quick + 1]
    assert p_kw[-2:] == [400, 0]


@pytest.mark.parametrize("step", ["10%", "25%", "50%", "100%"])
def test_it_uses_what_the_bank_can_do(step):
    def loads(bank):
        answer = run("design-test", "--rating", "400kW", "--largest-step", step, "--bank", bank)
        return np.array([(row["p_kw"], row["q_kvar"]) for row in answer["plan"]])

    assert not loads("resistive")[:, 1].any()
    reactive = loads("reactive")
    ways = set(map(tuple, np.sign(np.diff(reactive, axis=0))))
    assert ways == {(1, 1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0)}
    assert reactive.max(axis=0).tolist() == [400, 300]


@pytest.mark.parametrize(
    ("rating", "step", "factor", "full_kw", "step_kw"),
    [
        ("400kW", "50%", "0.8", 400, 200),
        ("500 kVA", "250 kva", "0.8", 400, 200),
        ("500kVA", "100 kW", "1", 400, 100),  # the engine does not give 500 kW
        ("400kW", "50 %", "0.6", 300, 150),  # nor the alternator 667 kVA
        ("1.2 MW", "1,000kW", "1", 1200, 1000),
    ],
)
def test_ratings_as_people_type_them(rating, step, factor, full_kw, step_kw):
    answer = run(
        "design-test", "--rating", rating, "--largest-step", step, "--power-factor", factor
    )
    p_kw = [row["p_kw"] for row in answer["plan"]]
    assert (max(p_kw), np.diff(p_kw).max(), answer["duration_s"]) == (full_kw, step_kw, 483)


def test_no_rating_is_made_up_for_a_file_that_gives_none(tmp_path):
    (tmp_path / "params.yaml").write_text("channels: {time: Stamp}\n")
    assert "rating is not known" in run("design-test", code=2)["error"]


def test_a_workspace_gives_the_rating(tmp_path):
    create_workspace(tmp_path / "set")
    assert run("-C", "set", "design-test")["rated_kw"] == 180
    assert run("-C", "set", "design-test", "--rating", "50%")["rated_kw"] == 90


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "rating is not known"),
        ("--rating 400", "with its unit"),
        ("--rating 0,400kW", "with its unit"),
        ("--rating 80%", "Give kW or kVA"),
        ("--rating 400kW --largest-step 0%", "above 0"),
        ("--rating 400kW --largest-step 1%", "too small"),
        ("--rating 400kW --hold nan", "5 to 3600"),
        ("--rating 400kW --power-factor 80", "lagging"),
        ("--rating 400kW --bank resistive --power-factor 0.8", "does not go with"),
        ("--rating 400kW --limits G2", "Only a twin"),
        ("--rating 400kW --out plan.txt", ".csv or .yaml"),
    ],
)
def test_bad_input_is_explained(arguments, words):
    assert words in run("design-test", *arguments.split(), code=2)["error"]


@pytest.mark.parametrize("name", ["plan.csv", "plan.yaml"])
def test_the_file_is_a_plan_that_a_testbed_runs(name):
    design = ("design-test", "--rating", "40kW", "--hold", "5", "--out", name)
    plan = run(*design)["plan"]
    assert "exists" in run(*design, code=2)["error"]
    assert run("simulate", "log.csv", "--plan", name, "--rate", "10")["seconds"] == 83
    held = pd.read_csv("log.csv").iloc[[round(10 * row["time_s"]) + 15 for row in plan]]
    assert held["p_kw"].tolist() == [row["p_kw"] for row in plan]
    assert held["q_kvar"].tolist() == [row["q_kvar"] for row in plan]


def test_a_simulated_plan_keeps_its_ramps_and_pulses(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("time_s,p_kw,pf,ramp_s,pulse_s\n0,10,1,,\n1,30,1,2,\n4,40,1,,1\n")
    schedule, seconds = read_schedule(path, None)
    assert seconds == 10
    p_kw, _ = schedule.load_at(np.array([0.5, 2, 3.5, 4.5, 6]))
    assert p_kw == pytest.approx([10, 20, 30, 40, 30], abs=0.25)
    for extra, words in [(("--seconds", "3"), "runs to 5 s"), (("--test", "random"), "not both")]:
        assert words in run("simulate", "log.csv", "--plan", "plan.csv", *extra, code=2)["error"]
