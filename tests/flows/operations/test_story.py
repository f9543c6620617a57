"""A generator's year in brief, through the scheduled flow and the commands."""

import json
from datetime import UTC, datetime

import pytest

from gentwin.common.files import file_sha256
from gentwin.flows.running import run_flow
from gentwin.flows.watch import watch
from gentwin.testbed import Drift, write_log
from support.workspaces import add_log, gentwin_json, quick_workspace, set_params

pytestmark = pytest.mark.slow


def scheduled_run(root):
    found = run_flow(watch, workspace=str(root))
    return found["conclusion"], found["outcome"], found["version"]


def test_health_then_rough_combustion_then_a_retuned_governor(workspace, tmp_path):
    versions = workspace / "models/versions"
    pointer = (workspace / "models/champion.json").read_bytes()
    for week in range(4):
        for day in range(7):
            add_log(workspace, f"day{7 * week + day}.parquet", 100, seed=10 + 7 * week + day)
        assert scheduled_run(workspace) == ("healthy", "unchanged", 1)
    assert (workspace / "models/champion.json").read_bytes() == pointer

    add_log(workspace, "rough.parquet", 1200, seed=50, drift=Drift("combustion", at_s=300))
    assert scheduled_run(workspace) == ("recalibrate", "promoted", 2)
    assert file_sha256(versions / "v0002/model.npz") == file_sha256(versions / "v0001/model.npz")
    write_log(later := tmp_path / "later.csv", 600, 51, rms=True, drift=Drift("combustion"))
    restored = gentwin_json(workspace, "check", later)
    assert restored["conclusion"] == "healthy"
    assert restored["joint_coverage"] > 0.87
    assert gentwin_json(workspace, "audit", "2")["result"] == "identical"

    set_params(workspace, split={"separate_run": True})
    add_log(workspace, "retuned.parquet", 250, seed=60, drift=Drift("governor"))
    assert scheduled_run(workspace) == ("retrain", "waiting", 2)
    write_log(later := tmp_path / "latest.csv", 600, 61, rms=True, drift=Drift("governor"))
    before = gentwin_json(workspace, "check", later, expect=3)
    add_log(workspace, "retuned-2.parquet", 1800, seed=62, drift=Drift("governor"))
    add_log(workspace, "retuned-3.parquet", 600, seed=63, drift=Drift("governor"))
    assert scheduled_run(workspace) == ("retrain", "promoted", 3)
    after = gentwin_json(workspace, "check", later)
    assert after["event_rmse"]["frequency_hz"] < 0.5 * before["event_rmse"]["frequency_hz"]

    listed = gentwin_json(workspace, "versions")["versions"]
    assert [version["origin"] for version in listed] == ["refresh", "recalibration of 1", "refresh"]
    assert listed[2]["logs"]["train"] == ["retuned.parquet", "retuned-2.parquet"]
    assert (workspace / "reports/coverage.png").read_bytes().startswith(b"\x89PNG")

    assert gentwin_json(workspace, "rollback", "--reason", "a trial")["champion"] == 2
    add_log(workspace, "retuned-4.parquet", 600, seed=64, drift=Drift("governor"))
    assert scheduled_run(workspace) == ("retrain", "waiting", 2)


def test_a_rejected_recalibration_leads_to_retraining_once_and_not_every_hour(workspace):
    set_params(workspace, gates={"max_rmse_ratio": 0.01})
    add_log(workspace, "rough.parquet", 600, seed=50, drift=Drift("combustion"))
    assert scheduled_run(workspace) == ("recalibrate", "rejected", 1)
    assert scheduled_run(workspace) == ("recalibrate", "unchanged", 1)
    decisions = json.loads((workspace / "models/history.json").read_text())["decisions"]
    assert [decision["recalibrated_from"] for decision in decisions[1:]] == [1, None]


def test_a_log_from_a_clock_that_was_reset_is_not_passed_over_in_silence(prefect_server, tmp_path):
    root = quick_workspace(tmp_path / "stamped")
    add_log(root, "first.parquet", 2400, seed=1, start=datetime(2024, 5, 1, tzinfo=UTC))
    assert scheduled_run(root) == (None, "promoted", 1)
    add_log(root, "reset.parquet", 300, seed=2, start=datetime(2005, 1, 1, tzinfo=UTC))
    assert "reset.parquet: stamped no later" in run_flow(watch, workspace=str(root))["message"]
