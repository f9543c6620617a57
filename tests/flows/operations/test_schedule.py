import json
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from gentwin import InputError
from gentwin.params import load_params
from gentwin.testbed import Drift
from support.browser import browser_page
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
from support.workspaces import (
    add_log,
    environment,
    quick_workspace,
    run,
    set_params,
    without_server,
)

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("watch: hourly", "minute hour day month weekday"),
        ("watch: '0 0 * * * *'", "minute hour day month weekday"),
        ("refresh: '61 * * * *'", "schedule.refresh: bad minute"),
        ("check: '0 0 31 2 *'", "schedule.check"),
        ("time_zone: Europe/Olso", "time zone's name"),
        ("time_zone: Europe", "time zone's name"),
        ("timeout_s: 0", "schedule.timeout_s"),
    ],
)
def test_a_mistaken_schedule_is_named(tmp_path, text, complaint):
    (tmp_path / "params.yaml").write_text(f"schedule:\n  {text}")
    with pytest.raises(InputError, match=r"params\.yaml") as caught:
        load_params(tmp_path / "params.yaml")
    assert complaint in str(caught.value)


@contextmanager
def schedule(root, *options, env=None):
    log = root.parent / "schedule.log"
    with log.open("w") as stream:
        command = ["gentwin", "-C", root, "schedule", "--json", *map(str, options)]
        process = subprocess.Popen(
            command, env=env or environment(), stdout=subprocess.PIPE, stderr=stream
        )
    with process:
        try:
            eventually(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None)
            assert process.poll() is None
            yield process
        finally:
            process.kill()
            print(log.read_text())
    assert "Traceback" not in log.read_text()


def deployments_of(api, root):
    return {
        each["entrypoint"].rpartition(".")[2]: each
        for each in post(api, "deployments/filter")
        if each["parameters"]["workspace"] == str(root)
    }


def start_by_hand(api, deployment):
    path = f"deployments/{deployment['id']}/create_flow_run"
    return post(api, path, state={"type": "SCHEDULED"})["id"]


def ended(api, run_id):
    def final():
        (found,) = post(api, "flow_runs/filter", flow_runs={"id": {"any_": [run_id]}})
        return found["state_type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and found

    return eventually(final)


@contextmanager
def webhook():
    """Its address, and the texts posted to it."""
    texts = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            texts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", texts
        server.shutdown()


@pytest.mark.slow
def test_a_port_in_use_is_named(tmp_path):
    root = quick_workspace(tmp_path / "genset")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port, env = taken.getsockname()[1], without_server(tmp_path / "prefect")
        done = run("gentwin", "-C", root, "schedule", "--port", port, expect=2, env=env)
    assert f"Port {port}" in done.stderr
    assert "--port" in done.stderr


@pytest.mark.slow
def test_a_scheduled_run_shows_in_the_ui_and_an_automation_notifies(tmp_path):
    root, port = quick_workspace(tmp_path / "genset"), free_port()
    add_log(root, "run1.parquet", 2400, seed=1)
    add_log(root, "run2.parquet", 600, seed=2)
    set_params(root, schedule={"watch": "* * * * *"})
    ui, env = f"http://127.0.0.1:{port}", without_server(tmp_path / "prefect")
    api = f"{ui}/api"
    with webhook() as (address, texts):
        with schedule(root, "--port", port, env=env) as process:
            assert listening_hosts(process.pid) == {"127.0.0.1"}
            run(sys.executable, EXAMPLES / "notify.py", address, env=env | {"PREFECT_API_URL": api})
            promoted = {"state": {"name": {"any_": ["Promoted"]}}}
            (found,) = eventually(lambda: post(api, "flow_runs/filter", flow_runs=promoted))
            post(api, f"deployments/{found['deployment_id']}/pause_deployment")
            assert found["auto_scheduled"]
            assert found["name"].startswith("genset watch 2")
            see_in_browser(f"{ui}/v2/runs/flow-run/{found['id']}", found["name"])
            everyone = family(process.pid)
            process.kill()
            eventually(lambda: not any(map(is_alive, everyone)))
        assert texts == []

        # With the schedule gone, a command starts a server of its own on the same database.
        spare = quick_workspace(tmp_path / "spare")
        (spare / "data/inbox/notes.csv").write_text("not a log")
        run("gentwin", "-C", spare, "refresh", expect=2, env=env)
    (text,) = texts
    assert text.startswith("spare: gentwin.failed")
    assert "No usable log" in text


def see_in_browser(address, name):
    with browser_page() as page:
        page.goto(address)
        page.get_by_text(name).first.wait_for()
        page.get_by_text("run1.parquet: taken").first.wait_for()
        page.get_by_role("tab", name="Artifacts").click()
        page.get_by_text("report-summary").first.wait_for()
        page.get_by_text("report-coverage").first.click()
        picture = page.locator("img[src^='data:image/png']").first
        assert picture.evaluate("image => image.decode().then(() => image.naturalWidth)") > 300
        assert page.outside_requests == []


@pytest.mark.slow
def test_stuck_abandoned_and_missed_runs_do_not_block_the_schedule(prefect_server, tmp_path):
    api, root = prefect_server, quick_workspace(tmp_path / "50% & more")
    set_params(root, schedule={"watch": None})
    with schedule(root) as process:
        assert "already running" in run("gentwin", "-C", root, "schedule", expect=2).stderr
        deployments = deployments_of(api, root)
        assert set(deployments) == {"watch", "refresh", "recalibrate", "check"}
        assert deployments["refresh"]["parameters"]["scheduled"]
        assert deployments["recalibrate"]["parameters"]["scheduled"]
        abandoned = start_by_hand(api, deployments["watch"])
        eventually(lambda: running_stage(process.pid, "fingerprint"))
        everyone = family(process.pid)
        process.kill()
        eventually(lambda: not any(map(is_alive, everyone)))

    missed = [missed_run(api, deployments["check"], hours) for hours in (3, 2, 1)]
    set_params(root, schedule={"timeout_s": 40})
    with schedule(root) as process:
        assert ended(api, abandoned)["state_name"] == "Crashed"
        # The newest is made, and fails for want of a champion.
        assert [ended(api, each)["state_name"] for each in missed] == ["Skipped"] * 2 + ["Failed"]

        stuck = start_by_hand(api, deployments["watch"])
        eventually(lambda: running_stage(process.pid, "fingerprint")).suspend()
        children = family(process.pid)[1:]
        following = start_by_hand(api, deployments["refresh"])
        assert ended(api, stuck)["state_name"] == "TimedOut"
        eventually(lambda: not any(map(is_alive, children)))
        eventually(lambda: running_stage(process.pid, "fingerprint")).suspend()
        children = family(process.pid)[1:]
        process.send_signal(signal.SIGTERM)
        assert len(json.loads(process.communicate()[0])["deployments"]) == 4
        assert process.returncode == 0
    eventually(lambda: not any(map(is_alive, children)))
    assert ended(api, following)["state_name"] == "Cancelled"
    assert ended(api, following)["start_time"] > ended(api, stuck)["end_time"]
    assert all(each["paused"] for each in deployments_of(api, root).values())
    eventually(lambda: len(events_of(api, root)) >= 3)
    assert [event["event"] for event in events_of(api, root)] == ["gentwin.failed"] * 3


def missed_run(api, deployment, hours_ago):
    """What the server's scheduler leaves behind while nothing serves."""
    due = (datetime.now(UTC) - timedelta(hours=hours_ago)).isoformat()
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due}}
    path = f"deployments/{deployment['id']}/create_flow_run"
    return post(api, path, state=state, tags=["auto-scheduled"])["id"]


@pytest.mark.slow
def test_a_crashed_stage_is_tried_again_and_drift_and_rejection_are_announced(
    prefect_server, workspace
):
    add_log(workspace, "retuned.parquet", 2400, seed=3, drift=Drift("governor"))
    set_params(workspace, gates={"min_test_events": 100_000})
    assert "retrain" in run("gentwin", "-C", workspace, "check", expect=3).stdout.lower()
    command = ["gentwin", "-C", workspace, "recalibrate", "--json"]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE) as process:
        eventually(lambda: running_stage(process.pid, "calibrate")).kill()
        assert json.loads(process.communicate()[0])["outcome"] == "rejected"
    eventually(lambda: len(events_of(prefect_server, workspace)) >= 2)
    drift, rejected = events_of(prefect_server, workspace)
    assert (drift["event"], rejected["event"]) == ("gentwin.drift", "gentwin.rejected")
    assert drift["payload"]["conclusion"] == "retrain"


@pytest.mark.slow
def test_a_suspended_run_resumes_and_the_operators_pause_outlasts_a_restart(
    prefect_server, workspace
):
    api = prefect_server
    set_params(workspace, schedule={"watch": None}, bands={"coverage": 0.91})
    with schedule(workspace) as process:
        deployments = deployments_of(api, workspace)
        run_id = start_by_hand(api, deployments["refresh"])
        stage = eventually(lambda: running_stage(process.pid, "calibrate"))
        stage.suspend()
        suspended = {
            "type": "PAUSED",
            "name": "Suspended",
            "state_details": {"pause_reschedule": True},
        }
        post(api, f"flow_runs/{run_id}/set_state", state=suspended)
        eventually(lambda: "Suspended." in (workspace.parent / "schedule.log").read_text())
        assert not is_alive(stage)
        post(api, f"flow_runs/{run_id}/resume")
        assert ended(api, run_id)["state_name"] == "Promoted"
        post(api, f"deployments/{deployments['check']['id']}/pause_deployment")
        process.terminate()
        process.wait()
    assert all(each["paused"] for each in deployments_of(api, workspace).values())
    with schedule(workspace):
        paused = [name for name, each in deployments_of(api, workspace).items() if each["paused"]]
        assert paused == ["check"]
