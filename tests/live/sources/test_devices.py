"""Real processes on loopback: the simulated Modbus device, and mosquitto."""

import json
import os
import shutil
import subprocess
import threading
import time
from contextlib import contextmanager
from itertools import count

import httpx
import numpy as np
import pandas as pd
import psutil
import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from gentwin.testbed import Machine, Schedule
from gentwin.testbed.processed import simulate_readings
from gentwin.workspace.scaffold import create_workspace
from support.prefect_api import eventually, free_port
from support.serving import served, server_process
from support.workspaces import environment, run, set_params

pytestmark = pytest.mark.slow
COLUMNS = ("voltage_v", "frequency_hz", "p_kw", "q_kvar")
QUESTION = {"live": True, "limits": "20%", "plan": [{"time_s": 2, "p_kw": 25, "q_kvar": 6}]}


@contextmanager
def running(*command):
    with subprocess.Popen(
        list(map(str, command)), env=environment(), stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()
            assert "Traceback" not in process.stderr.read()


def modbus(port):
    registers = {name: {"address": 2 * at, "type": "float32"} for at, name in enumerate(COLUMNS)}
    registers |= {"counter": {"address": 8}, "simulated": {"address": 9}}
    return {"host": "127.0.0.1", "port": port, "poll_hz": 100, "registers": registers}


def state(url):
    return httpx.get(f"{url}/api/measurements", trust_env=False).json()


def ask(url):
    return httpx.post(f"{url}/api/screen", json=QUESTION, trust_env=False, timeout=60)


def test_from_a_simulated_device_to_a_live_verdict(prefect_server, tmp_path):
    from gentwin.flows.running import run_flow
    from gentwin.flows.watch import watch

    root, port, plan = create_workspace(tmp_path / "set").root, free_port(), tmp_path / "plan.csv"
    set_params(
        root, model={"kinds": ["physics"]}, source={"modbus": modbus(port)}, ingest={"settle_s": 0}
    )
    p_kw = np.array([5, 35, 5, 48, 5, 28, 48, 20, 45, 8, 40, 15, 45, 25, 3, 42, 12, 47, 5, 20])
    rows = {"time_s": 7.0 * np.arange(len(p_kw)), "p_kw": p_kw, "q_kvar": 0.25 * p_kw}
    pd.DataFrame(rows).to_csv(plan, index=False)
    with running("gentwin", "-C", root, "record") as recorder:
        assert "Recording from" in recorder.stderr.readline()
        run("gentwin", "simulate", "--modbus", port, "--plan", plan)
        eventually(lambda: list(root.glob("data/inbox/live_*")))
    result = run_flow(watch, workspace=str(root))
    assert (result["outcome"], result["simulated"]) == ("promoted", True), result["message"]

    plan.write_text("time_s,p_kw,q_kvar\n0,8,2\n")
    device = ("gentwin", "simulate", "--modbus", port, "--plan", plan, "--seconds", 600)
    with served(root) as url:
        for _ in range(2):  # The device is killed, and comes back.
            assert ask(url).status_code == 409
            with running(*device):
                eventually(lambda: ask(url).json().get("verdict") == "within_limits")
                assert state(url)["simulated"]
            eventually(lambda: state(url)["state"] == "stale")
        assert "Still trying" in state(url)["message"]


def test_a_killed_recorder_loses_only_the_stretch_in_hand(tmp_path):
    root, port, plan = create_workspace(tmp_path / "set").root, free_port(), tmp_path / "plan.csv"
    set_params(root, source={"modbus": modbus(port), "record": {"before_s": 1, "after_s": 2}})
    rows = {"time_s": 4.0 * np.arange(40), "p_kw": np.resize([5, 40], 40), "q_kvar": 2}
    pd.DataFrame(rows).to_csv(plan, index=False)
    with running("gentwin", "simulate", "--modbus", port, "--plan", plan):
        with running("gentwin", "-C", root, "record"):
            eventually(lambda: len(list(root.glob("data/inbox/live_*"))) >= 2)
            assert "already being recorded" in run("gentwin", "-C", root, "record", expect=2).stderr
        files = list(root.glob("data/inbox/live_*"))
        assert all(pd.read_csv(file).p_kw.nunique() == 2 for file in files)
        with running("gentwin", "-C", root, "record"):
            eventually(lambda: len(list(root.glob("data/inbox/live_*"))) > len(files))


@pytest.fixture
def broker(tmp_path):
    """How to start mosquitto with TLS and a password, its port, and its certificate."""
    port, key, certificate, users = free_port(), *(tmp_path / n for n in ("key", "cert", "users"))
    subject = ("-subj", "/CN=localhost", "-addext", "subjectAltName=IP:127.0.0.1")
    run(
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-keyout",
        key,
        "-out",
        certificate,
        *subject,
    )
    run("mosquitto_passwd", "-b", "-c", users, "twin", "a secret")
    lines = [f"listener {port} 127.0.0.1", f"certfile {certificate}", f"keyfile {key}"]
    lines += [f"password_file {users}", f"user {psutil.Process().username()}", "log_dest none"]
    (tmp_path / "broker.conf").write_text("\n".join([*lines, ""]))
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    return (program, "-c", tmp_path / "broker.conf"), port, certificate


@contextmanager
def publishing(port, certificate):
    """Yields a list whose first entry turns each sound message into those that are sent."""
    client, stop, spoil = Client(CallbackAPIVersion.VERSION2), threading.Event(), [lambda m: [m]]
    client.username_pw_set("twin", "a secret")
    client.tls_set(str(certificate))
    client.reconnect_delay_set(1, 1)
    client.connect_async("127.0.0.1", port)
    client.loop_start()
    chunks = simulate_readings(Schedule([0], [8], [2]), 600, 1, Machine(), None, 50)
    rows = pd.concat(map(pd.DataFrame, chunks)).to_dict("records")

    def publish():
        began = time.time()
        for number in count():
            if stop.wait(began + number / 50 - time.time()):
                return
            for message in spoil[0](rows[number] | {"time_s": began + number / 50}):
                client.publish(
                    "set/1", message if isinstance(message, bytes) else json.dumps(message)
                )

    (thread := threading.Thread(target=publish)).start()
    try:
        yield spoil
    finally:
        stop.set()
        thread.join()
        client.loop_stop()


def test_a_broker_that_dies_or_carries_rubbish_gives_no_verdict_from_old_data(
    workspace, broker, monkeypatch
):
    command, port, certificate = broker
    login = {"tls": True, "ca_file": str(certificate), "username": "twin"}
    set_params(
        workspace, source={"mqtt": {"host": "127.0.0.1", "port": port, "topic": "set/1"} | login}
    )
    monkeypatch.setenv("GENTWIN_MQTT_PASSWORD", "a secret")
    with (
        server_process(workspace, "--record") as (server, url),
        publishing(port, certificate) as spoil,
    ):
        sound, old = spoil[0], {"time_s": time.time(), "voltage_v": 277, "frequency_hz": 60}
        with running(*command):
            eventually(lambda: ask(url).json().get("verdict") == "within_limits")
            before_bytes = psutil.Process(server.pid).memory_info().rss
            for spoilt in (
                lambda m: [b"\x00rubbish" * 2000, b"{}", b"[[]]"] * 10,
                lambda m: [m | {"frequency_hz": float("nan")}],
                lambda m: [m | old] * 20,
                lambda m: [m | {"time_s": m["time_s"] - 60}],
            ):
                spoil[0] = spoilt
                time.sleep(4)
                assert ask(url).status_code == 409
                spoil[0] = lambda m: [m, m, b"?", m | old]
                eventually(lambda: ask(url).is_success)
            assert psutil.Process(server.pid).memory_info().rss < before_bytes + 40e6
        spoil[0] = sound
        eventually(lambda: state(url)["state"] == "stale")
        with running(*command):
            eventually(lambda: ask(url).is_success)


@pytest.mark.parametrize("per_value", [False, True])
def test_whole_seconds_and_single_values_are_recorded_from_a_broker(
    tmp_path, broker, monkeypatch, per_value
):
    command, port, certificate = broker
    root = create_workspace(tmp_path / "set").root
    topics = {"topics": {n: f"g/{n}" for n in COLUMNS}} if per_value else {"topic": "g/#"}
    login = {"tls": True, "ca_file": str(certificate), "username": "twin"}
    mqtt = {"host": "127.0.0.1", "port": port} | topics | login
    set_params(root, source={"mqtt": mqtt, "record": {"after_s": 2}})
    monkeypatch.setenv("GENTWIN_MQTT_PASSWORD", "a secret")
    client = Client(CallbackAPIVersion.VERSION2)
    client.username_pw_set("twin", "a secret")
    client.tls_set(str(certificate))
    client.reconnect_delay_set(1, 1)
    with running(*command):
        client.connect_async("127.0.0.1", port)
        client.loop_start()
        eventually(client.is_connected)
        client.publish("g/p_kw", "1", qos=1, retain=True).wait_for_publish(30)
        with running("gentwin", "-C", root, "record") as recorder:
            assert any("Passed over: 1 retained" in line for line in recorder.stderr)
            began = time.time() // 1 + 1
            for n in range(60):
                time.sleep(max(began + n / 10 - time.time(), 0))
                fields = dict(zip(COLUMNS, (277 + n / 100, 60, 5 + 30 * (n > 20), 2), strict=True))
                messages = {f"g/{name}": {"value": value} for name, value in fields.items()}
                if not per_value:
                    messages = {"g/all": {"fields": fields, "timestamp": int(began) + n // 10}}
                for topic, message in messages.items():
                    client.publish(topic, json.dumps(message))
            eventually(lambda: list(root.glob("data/inbox/live_*")))
        client.loop_stop()
    rows = pd.read_csv(next(root.glob("data/inbox/live_*")))
    assert rows.filter(like="p_kw").iloc[[0, -1], 0].tolist() == [5, 35]
    # Unstamped values that a busy machine reads all at once make one row.
    assert len(rows) > 20
    assert per_value or np.allclose(rows.time_s - began, np.arange(len(rows)) / 10, atol=1e-4)
