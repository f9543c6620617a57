"""A company's network, Prefect's own workers, plain DVC, and Windows' rules."""

import inspect
import json
import os
import shutil
import stat
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import psutil
import pytest

from gentwin.common import system
from gentwin.common.errors import InputError
from gentwin.common.files import write_text
from gentwin.workspace.folders import Workspace
from support.prefect_api import eventually, free_port, is_alive, post
from support.workspaces import (
    QUICK,
    add_log,
    gentwin_json,
    quick_workspace,
    run,
    set_params,
    without_server,
)

ROOT = Path(__file__).parents[3]


def test_the_internals_of_prefect_that_are_used_are_where_they_were():
    import prefect.engine
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.server.api import server

    sources = Path(prefect.__file__).parent
    for name in ("PREFECT__FLOW_RUN_ID", "PREFECT__FLOW_ENTRYPOINT"):
        assert name in inspect.getsource(prefect.engine) + (sources / "flow_engine.py").read_text()
    assert "PREFECT__SERVER_EPHEMERAL" in inspect.getsource(server.create_app)
    assert '"auto-scheduled"' in (sources / "server/models/deployments.py").read_text()
    assert all(
        map(
            callable,
            (EventsWorker.wait_until_empty, EventsWorker.drain_all, APILogWorker.drain_all),
        )
    )


@pytest.fixture
def windows_rules(monkeypatch):
    """No sessions or groups, and a read-only file can be neither deleted nor replaced."""

    def refusing(call, at):
        def guarded(*paths, **options):
            folder = options.get("dir_fd")
            if (
                os.access(paths[at], os.F_OK, dir_fd=folder)
                and not os.stat(paths[at], dir_fd=folder).st_mode & stat.S_IWRITE
            ):
                raise PermissionError(13, "Access is denied", str(paths[at]))
            return call(*paths, **options)

        return guarded

    monkeypatch.setattr(os, "unlink", refusing(os.unlink, 0))
    monkeypatch.setattr(os, "replace", refusing(os.replace, 1))
    monkeypatch.delattr(os, "killpg")
    monkeypatch.delattr(os, "setsid")


def test_read_only_files_are_deleted_and_replaced_under_windows_rules(windows_rules, tmp_path):
    for name in ("a/b/log", "a/log", "lone", "kept"):
        write_text(tmp_path / name, "old")
        (tmp_path / name).chmod(0o444)
    with pytest.raises(PermissionError):
        (tmp_path / "lone").unlink()
    system.remove(tmp_path / "a")
    system.remove(tmp_path / "lone")
    write_text(tmp_path / "kept", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept", "new")]


@pytest.mark.parametrize("call", ["replace", "unlink"])
def test_a_file_that_another_program_has_open_is_waited_for(tmp_path, monkeypatch, call):
    write_text(path := tmp_path / "champion.json", "old")
    real, refusals = getattr(os, call), [PermissionError(13, "In use") for _ in range(3)]

    def busy(*paths, **options):
        if refusals:
            refusals[-1].winerror = 32
            raise refusals.pop()
        real(*paths, **options)

    monkeypatch.setattr(os, call, busy)
    write_text(path, "new") if call == "replace" else system.remove(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["new"] * (call == "replace")


def test_a_family_is_killed_without_process_groups(windows_rules):
    with subprocess.Popen(["sh", "-c", "sleep 600 & wait"]) as parent:
        (child,) = eventually(psutil.Process(parent.pid).children)
        system.kill_family(parent.pid)
    eventually(lambda: not is_alive(child), 20)
    assert parent.returncode


def test_prune_works_under_windows_rules(workspace, windows_rules):
    from gentwin.tasks.prune import prunable

    leftover = workspace / "models/versions/.partial-1/model.npz"
    write_text(leftover, "")
    leftover.chmod(0o444)
    for path in (path for paths in prunable(Workspace(workspace)).values() for path in paths):
        system.remove(path)
    assert not leftover.parent.exists()


class LoginPage(BaseHTTPRequestHandler):
    def do_GET(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b"<html>")

    def do_POST(self):
        self.do_GET()


@pytest.mark.parametrize(
    ("url", "remedy"),
    [
        ("http://127.0.0.1:port/api", "Write it as http://HOST:PORT/api."),
        ("127.0.0.1:{page}/api", "Write it as http://HOST:PORT/api."),
        ("http://127.0.0.1:{page}/api", "the address ends in /api."),
        ("http://127.0.0.1:{closed}/api", "NO_PROXY names the server."),
    ],
)
def test_a_wrong_prefect_address_gets_its_own_remedy(url, remedy):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from gentwin.flows.server import require_answer

    with HTTPServer(("127.0.0.1", 0), LoginPage) as page:
        threading.Thread(target=page.serve_forever, args=[0.01], daemon=True).start()
        url = url.format(page=page.server_port, closed=free_port())
        with temporary_settings({PREFECT_API_URL: url}), pytest.raises(InputError) as refusal:
            require_answer(url)
        page.shutdown()
    assert str(refusal.value).endswith(remedy)


def test_a_cron_line_switched_off_while_the_schedule_is_stopped_stays_off(prefect_server, tmp_path):
    from prefect import get_client

    from gentwin.flows.deployments import deploy, stand_down
    from gentwin.params.refresh_times import ScheduleParams

    with get_client(sync_client=True) as client:
        watch, *others = deploy(client, Workspace(tmp_path), ScheduleParams())
        stand_down(client, watch)
        (line,) = client.read_deployment(watch).schedules
        client.update_deployment_schedule(watch, line.id, active=False)
        deploy(client, Workspace(tmp_path), ScheduleParams())
        assert [each.active for each in client.read_deployment(watch).schedules] == [False]
        for identifier in (watch, *others):
            client.delete_deployment(identifier)


@pytest.mark.slow
def test_a_proxy_is_bypassed_and_a_missing_password_is_named(tmp_path):
    root, dead = quick_workspace(tmp_path / "set"), f"http://127.0.0.1:{free_port()}"
    env = {k: v for k, v in without_server(tmp_path / "home").items() if k.lower() != "no_proxy"}
    env |= dict.fromkeys(("HTTP_PROXY", "http_proxy", "HTTPS_PROXY"), dead)
    env["PREFECT_SERVER_API_AUTH_STRING"] = "me:secret"
    refused = run("gentwin", "-C", root, "refresh", env=env, expect=2)
    assert "Set PREFECT_API_AUTH_STRING" in refused.stderr
    env["PREFECT_API_AUTH_STRING"] = "me:secret"
    assert "no logs yet" in run("gentwin", "-C", root, "refresh", env=env).stdout


@pytest.mark.slow
def test_a_process_work_pool_carries_out_the_flows(prefect_server, workspace):
    assert (
        "work-pool create"
        in gentwin_json(workspace, "schedule", "--pool", "site", expect=2)["error"]
    )
    run("prefect", "work-pool", "create", "site", "--type", "process")
    name = gentwin_json(workspace, "schedule", "--pool", "site")["deployments"][1]["name"]
    run("prefect", "deployment", "run", name)
    run("prefect", "worker", "start", "--pool", "site", "--run-once", cwd=workspace.parent)
    runs = post(prefect_server, "flow_runs/filter", work_pools={"name": {"any_": ["site"]}})
    assert "Unchanged" in [each["state_name"] for each in runs]
    run("prefect", "--no-prompt", "work-pool", "delete", "site")


@pytest.mark.slow
def test_dvc_alone_leads_from_a_fresh_clone_to_metrics(tmp_path):
    for name in (".dvc/config", ".dvcignore", "dvc.yaml", "params.yaml", "data/inbox/.gitkeep"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / name, tmp_path / name)
    set_params(tmp_path, **QUICK)
    assert "There are no logs yet" in run("dvc", "repro", cwd=tmp_path, expect=255).stderr
    add_log(tmp_path, "run.parquet", 900, seed=1)
    assert "gentwin ingest" in run("dvc", "repro", cwd=tmp_path, expect=255).stderr
    assert gentwin_json(tmp_path, "ingest")["logs"]["accepted"] == ["run.parquet"]
    run("dvc", "repro", cwd=tmp_path)
    assert "joint_coverage" in run("dvc", "metrics", "show", "--json", cwd=tmp_path).stdout


def test_dvcs_comparisons_work_in_a_new_workspace(tmp_path):
    run("gentwin", "init", root := tmp_path / "set")
    identity = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    for command in (["init"], ["add", "--all"], ["commit", "--message", "Start"]):
        run("git", *identity, *command, cwd=root)
    set_params(root, bands={"coverage": 0.8})
    changed = json.loads(run("dvc", "params", "diff", "--json", cwd=root).stdout)
    assert changed["params.yaml"]["bands.coverage"]["new"] == 0.8
