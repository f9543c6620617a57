import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

import gentwin
from support.plants import write_plant
from support.prefect_api import (
    events_of,
    eventually,
    family,
    free_port,
    is_alive,
    listening_hosts,
    post,
    running_stage,
)
from support.workspaces import add_log, environment, quick_workspace, run, set_params

pytestmark = pytest.mark.slow


@contextmanager
def dask(*arguments):
    command = ["dask", *map(str, arguments), "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, env=environment()) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def scheduler(request):
    """The address of a real scheduler with two worker processes, or as many as asked for."""
    workers = getattr(request, "param", 2)
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        stack.enter_context(dask("scheduler", "--port", port))
        for _ in range(workers):
            stack.enter_context(dask("worker", address, "--nthreads", 1, "--no-nanny"))
        from distributed import Client

        with Client(address, timeout=120) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address


def with_logs(root):
    quick_workspace(root)
    add_log(root, "run1.parquet", 2400, seed=1)
    add_log(root, "run2.parquet", 600, seed=2)
    return root


def test_failures_do_not_stop_the_other_generators(prefect_server, scheduler, tmp_path):
    good, crashing = with_logs(tmp_path / "good one"), with_logs(tmp_path / "crashing")
    stages = crashing / "dvc.yaml"
    stages.write_text(stages.read_text().replace("python -P -m gentwin.tasks split", "exit 9"))
    (quick_workspace(tmp_path / "misspelt") / "params.yaml").write_text("band: {}")
    names = ["misspelt", "good one", "absent", "crashing", "./good one"]
    done = run("gentwin", "refresh", *names, "--dask", scheduler, "--json", cwd=tmp_path, expect=1)

    rows = json.loads(done.stdout)["workspaces"]
    assert [(row["outcome"], row["exit_code"]) for row in rows] == [
        ("error", 2),
        ("promoted", 0),
        ("error", 2),
        ("crashed", 1),
    ]
    assert "did you mean bands?" in rows[0]["error"]
    assert "not a workspace" in rows[2]["error"]
    assert not (tmp_path / "absent").exists()
    assert gentwin.load(good).version == rows[1]["version"] == 1

    (flow_run,) = flow_runs_of(prefect_server, good)
    assert flow_run["name"].startswith("good-one refresh 2")
    tasks = post(prefect_server, "task_runs/filter", flow_runs={"id": {"any_": [flow_run["id"]]}})
    assert {"preprocess run1.parquet", "preprocess run2.parquet"} <= {t["name"] for t in tasks}
    lines = post(prefect_server, "logs/filter", logs={"flow_run_id": {"any_": [flow_run["id"]]}})
    names = {task["id"]: task["name"] for task in tasks}
    converters = [
        names[line["task_run_id"]] for line in lines if line["message"].endswith("samples")
    ]
    assert sorted(converters) == ["preprocess run1.parquet", "preprocess run2.parquet"]
    (event,) = eventually(lambda: events_of(prefect_server, crashing))
    assert event["event"] == "gentwin.failed"


@pytest.mark.parametrize("scheduler", [1], indirect=True)
def test_one_worker_serves_two_fleets_that_share_a_generator(prefect_server, scheduler, tmp_path):
    root = quick_workspace(tmp_path / "young")
    set_params(root, gates={"min_test_events": 100})
    for seed in (1, 2):
        add_log(root, f"run{seed}.parquet", 60, seed=seed)
    command = ["gentwin", "refresh", root, "--dask", scheduler]
    fleets = [subprocess.Popen(command, env=environment()) for _ in range(2)]
    try:
        assert [fleet.wait(300) for fleet in fleets] == [0, 0]
    finally:
        for fleet in fleets:
            fleet.kill()
    runs = flow_runs_of(prefect_server, root)
    assert len(runs) == 2
    for each in runs:
        tasks = post(prefect_server, "task_runs/filter", flow_runs={"id": {"any_": [each["id"]]}})
        spread = [task["state_name"] for task in tasks if task["name"].startswith("preprocess run")]
        assert spread == ["Completed"] * 2


def flow_runs_of(api, root):
    runs = post(api, "flow_runs/filter")
    return [each for each in runs if each["parameters"].get("workspace") == str(root)]


def test_a_local_cluster_keeps_to_loopback_and_one_table_sums_up(prefect_server, tmp_path):
    root = quick_workspace(tmp_path / "young")
    set_params(root, gates={"min_test_events": 100})
    for seed in (1, 2):
        add_log(root, f"run{seed}.parquet", 60, seed=seed)
    command = ["gentwin", "-C", tmp_path, "refresh", "young", "[b]absent"]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, text=True) as process:
        eventually(lambda: running_stage(process.pid, "fingerprint"))
        assert listening_hosts(process.pid) == {"127.0.0.1"}
        everyone = family(process.pid)
        lines = [line.split()[:2] for line in process.communicate()[0].splitlines()]
    assert process.returncode == 2
    assert lines[0] == ["Workspace", "Outcome"]
    assert lines[2:4] == [["young", "waiting"], ["[b]absent", "error"]]
    eventually(lambda: not any(map(is_alive, everyone)))


@pytest.mark.parametrize("scheme", ["tcp", "http"])
def test_an_unreachable_scheduler_is_named(tmp_path, scheme):
    address = f"{scheme}://127.0.0.1:{free_port()}"
    done = run("gentwin", "refresh", tmp_path, "--dask", address, expect=2)
    assert f"No Dask scheduler answers at '{address}'" in done.stderr


def test_a_missing_dask_is_named(tmp_path):
    script = "import sys; sys.modules['prefect_dask'] = None; from gentwin.cli import main; main()"
    done = run(sys.executable, "-c", script, "refresh", "a", "b", cwd=tmp_path, expect=2)
    assert '".[dask]"' in done.stderr


def started(*arguments, cwd):
    command = ["gentwin", "refresh", *map(str, arguments), "--json"]
    return subprocess.Popen(command, cwd=cwd, env=environment(), stdout=subprocess.PIPE, text=True)


def test_a_killed_workers_generator_is_refreshed_by_another(prefect_server, scheduler, tmp_path):
    with started(with_logs(tmp_path / "set"), "--dask", scheduler, cwd=tmp_path) as command:
        stage = eventually(lambda: running_stage(os.getpid(), "train"))
        next(p for p in stage.parents() if "worker" in p.cmdline()).kill()
        (row,) = json.loads(command.stdout.read())["workspaces"]
    assert (row["outcome"], row["version"]) == ("promoted", 1)


def test_a_hung_generator_times_out(prefect_server, scheduler, workspace):
    stages = workspace / "dvc.yaml"
    stages.write_text(
        stages.read_text().replace("python -P -m gentwin.tasks fingerprint", "sleep 9999")
    )
    with started(workspace, "--dask", scheduler, "--timeout", 20, cwd=workspace) as command:
        (row,) = json.loads(command.stdout.read())["workspaces"]
    assert (row["exit_code"], "timed out after 20 s" in row["error"]) == (2, True)


def test_a_plant_refreshes_each_of_its_workspaces_once(workspace):
    sets = {"b": {"copy_of": "a"}, "a": {"workspace": "../moved"}, "c": {"workspace": "../absent"}}
    plant = write_plant(workspace.with_name("plant"), sets)
    rows = json.loads(run("gentwin", "refresh", "--json", cwd=plant, expect=2).stdout)["workspaces"]
    assert [(row["workspace"], row["outcome"]) for row in rows] == [
        (str(workspace), "unchanged"),
        (str(workspace.with_name("absent")), "error"),
    ]
    assert [path.name for path in plant.iterdir()] == ["plant.yaml"]
