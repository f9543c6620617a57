"""Kills, a full disk and a race, with real processes."""

import json
import resource
import subprocess
import time
from contextlib import suppress

import pandas as pd
import psutil
import pytest

import gentwin
from gentwin.common.files import file_sha256
from gentwin.workspace.folders import Workspace
from support.prefect_api import is_alive
from support.simulated import plan_of
from support.workspaces import add_log, environment, gentwin_json, run, settle

pytestmark = pytest.mark.slow

_MOMENTS = [
    "data/incoming/[!.]*",
    "data/raw",
    *(f"gentwin.tasks {stage}" for stage in ("validate", "preprocess", "split", "train")),
    *(f"gentwin.tasks {stage}" for stage in ("calibrate", "evaluate", "gate")),
    "models/versions",
]


def start_refresh(root, **options):
    command = ["gentwin", "-C", str(root), "refresh", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL} | options
    return psutil.Popen(command, env=environment(), text=True, **pipes)


def child_running(process, words):
    while process.poll() is None:
        with suppress(psutil.Error):
            for child in process.children(recursive=True):
                if words in " ".join(child.cmdline()):
                    return child
        time.sleep(0.005)
    pytest.fail(f"the refresh ended before it ran {words}")


def pause_at(moment, refresh, root):
    """A stage's command, a pattern that a path comes to match, or what DVC is adding."""
    journal = Workspace(root).scratch / "dvc-journal.json"
    if moment.startswith("gentwin.tasks"):
        child_running(refresh, moment)
        return refresh.suspend()
    while refresh.poll() is None:
        with suppress(FileNotFoundError):
            if any(root.glob(moment)) if "*" in moment else moment in journal.read_text():
                return refresh.suspend()
        time.sleep(0.002)
    return pytest.fail(f"the refresh ended before {moment}")


def assert_all_end(processes):

    deadline = time.monotonic() + 60
    while any(map(is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not list(filter(is_alive, processes))


def assert_whole(root, version, log_sha256):
    twin = gentwin.load(root)
    assert twin.version == version
    assert twin.screen(None, plan_of((0, 20, 5)), start=(15, 4)).verdict == "within_limits"
    assert log_sha256 in {file_sha256(p) for p in (root / "data").rglob("*.parquet") if p.is_file()}


def test_a_kill_at_each_step_loses_nothing_and_needs_no_repair(workspace):
    sha256 = file_sha256(add_log(workspace, "run3.parquet", 600, seed=3))
    for moment in _MOMENTS:
        refresh = start_refresh(workspace)
        pause_at(moment, refresh, workspace)
        children = refresh.children(recursive=True)
        refresh.kill()
        refresh.communicate()
        assert_all_end(children)
        assert_whole(workspace, 1, sha256)

    # The worst that a kill can catch DVC doing.
    (workspace / "models/versions/v0002.dvc").write_text("outs:\n- md")
    (workspace / ".dvc/tmp/rwlock").write_text('{"write": {"mod')
    answer = gentwin_json(workspace, "refresh")
    assert (answer["outcome"], answer["version"]) == ("promoted", 2)
    assert_whole(workspace, 2, sha256)
    assert gentwin_json(workspace, "audit")["result"] == "identical"


def test_a_killed_dvc_takes_its_stage_with_it(workspace):
    add_log(workspace, "run3.parquet", 600, seed=3)
    refresh = start_refresh(workspace)
    stage = child_running(refresh, "gentwin.tasks train")
    child_running(refresh, "worker_process").kill()
    assert_all_end([stage])
    assert json.loads(refresh.communicate()[0])["outcome"] == "promoted"


@pytest.mark.parametrize("largest_file_bytes", [1_000_000, 450_000])
def test_a_full_disk_is_a_clear_error_and_the_next_refresh_completes(workspace, largest_file_bytes):
    """The larger limit stops the log's copy. The smaller lets a packed log in and stops a stage."""
    log = add_log(workspace, "run3.parquet", 600, seed=3)
    if largest_file_bytes < 500_000:
        rows = pd.read_parquet(log).round({"voltage_v": 1, "frequency_hz": 2})
        packing = {"use_dictionary": list(rows)[1:], "use_byte_stream_split": ["time_s"]}
        rows.to_parquet(log, compression="zstd", **packing)
        assert settle(log).stat().st_size < largest_file_bytes
    sha256 = file_sha256(log)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file_bytes,) * 2)

    refresh = start_refresh(workspace, preexec_fn=limit, stderr=subprocess.PIPE)
    errors = refresh.communicate()[1]
    assert (refresh.returncode, "Traceback" in errors) == (2, False), errors
    assert "too large" in errors
    assert_whole(workspace, 1, sha256)
    answer = gentwin_json(workspace, "refresh")
    assert (answer["outcome"], answer["version"]) == ("promoted", 2)
    assert run("dvc", "status", "gate", cwd=workspace).stdout.startswith(
        "Data and pipelines are up"
    )


def test_two_refreshes_at_once_promote_once_and_a_reader_sees_whole_versions(workspace):
    add_log(workspace, "run3.parquet", 600, seed=3)
    both, seen = [start_refresh(workspace) for _ in range(2)], set()
    while any(refresh.poll() is None for refresh in both):
        twin = gentwin.load(workspace)
        forecast = twin.forecast(None, plan_of((0, 30, 5)), start=(10, 2))
        seen.add((twin.version, forecast.low.sum()))
        time.sleep(0.1)
    outcomes = sorted(json.loads(refresh.communicate()[0])["outcome"] for refresh in both)
    assert outcomes == ["promoted", "unchanged"]
    assert sorted(version for version, _ in seen) == [1, 2]
