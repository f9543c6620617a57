"""What a check and a stored twin make of a step or two."""

import pytest

import gentwin
from gentwin.advice.plans.history_file import read_history_file
from gentwin.tasks.check import run_check
from gentwin.tasks.plumbing.exclusive import exclusive
from gentwin.testbed import write_log
from gentwin.workspace.folders import Workspace
from gentwin.workspace.registry import Registry
from support.histories import HOLD_S, held, retuned
from support.simulated import plan_of


def log_of(path, retuning, p_kw):
    plant, schedule = retuned("gas", retuning), held(p_kw, 0.3)
    write_log(path, HOLD_S * len(p_kw), 7, machine=plant, schedule=schedule, rms=True)
    return path


def checked(root, log):
    with exclusive(root) as (workspace, params):
        return run_check(workspace, params, [log])


@pytest.mark.parametrize("stored", ["format-2.tar.xz"], indirect=True)
def test_a_check_says_what_it_can_from_a_few_steps(stored, tmp_path):
    changed = log_of(tmp_path / "changed.csv", "governor at a quarter", [10, 35])
    found = checked(stored, changed)
    assert (found["conclusion"], found["events"]) == ("retrain", 1)
    twin = gentwin.load(stored)
    history = read_history_file(changed, twin._advisor.params)
    assert twin.screen(history, plan_of((0, 30, 9))).reasons[0].startswith(found["reasons"][0])

    same = log_of(tmp_path / "same.csv", None, [10, 35, 10])
    found = checked(stored, same)
    assert found["conclusion"] == "inconclusive"
    assert "2 of the 2 judged" in found["reasons"][0]
    assert Registry(Workspace(stored)).needs_retraining()


@pytest.mark.parametrize("stored", ["format-1.tar.xz", "format-2.tar.xz"], indirect=True)
@pytest.mark.parametrize("retuning", [None, "governor at a quarter"])
def test_a_twin_from_an_earlier_release_holds_steps_against_its_bounds(stored, retuning, tmp_path):
    twin = gentwin.load(stored)
    log = log_of(tmp_path / "log.csv", retuning, [10, 35, 10])
    found = twin.screen(read_history_file(log, twin._advisor.params), plan_of((0, 15, 4.5)))
    assert ("contradict the twin" in found.reasons[0]) == bool(retuning)
