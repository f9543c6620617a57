"""From registers and messages to rows, and from rows to files."""

import json
import math
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

from gentwin import Twin, WarmingUpError
from gentwin.common.errors import InputError
from gentwin.live.sources.modbus import blocks_of, decoded
from gentwin.live.sources.opening import open_source
from gentwin.live.sources.recorder import Recorder
from gentwin.live.sources.relay import relay
from gentwin.measurements.logs.log import open_log
from gentwin.params import Params
from gentwin.params.source import Register
from gentwin.workspace.folders import Workspace
from support.simulated import plan_of, quick_advisor


@pytest.mark.parametrize(
    ("register", "words", "value"),
    [
        ({"scale": 0.1}, [2305], 230.5),
        ({"type": "int16"}, [0xFFFE], -2),
        ({"type": "uint32"}, [1, 2], 65538),
        ({"type": "int32", "word_order": "little"}, [0xFFFE, 0xFFFF], -2),
        ({"type": "float32"}, [0x4248, 0], 50),
        ({"type": "float64", "word_order": "little"}, [0, 0, 0, 0x4049], 50),
        ({"missing": 65535}, [65535], math.nan),
        ({"type": "int16", "missing": 0x8000}, [0x8000], math.nan),
        ({"type": "int16", "missing": -32768}, [0x8000], math.nan),
        ({"type": "float32", "missing": -999.9}, [0xC479, 0xF99A], math.nan),
        ({"type": "float32", "missing": 1e99}, [0x4248, 0], 50),
    ],
)
def test_registers_are_decoded(register, words, value):
    assert decoded(Register(address=0, **register), words) == pytest.approx(value, nan_ok=True)


def test_only_neighbouring_registers_share_a_request():
    entries = [
        (0, "float32", "holding"),
        (2, "int16", "holding"),
        (9, "int16", "holding"),
        (3, "int16", "input"),
    ]
    registers = {str(a): Register(address=a, type=kind, table=table) for a, kind, table in entries}
    assert blocks_of(registers) == [("holding", 0, 3), ("holding", 9, 10), ("input", 3, 4)]


def subscriber(tmp_path, channels=None, **mqtt):
    mqtt = {"host": "127.0.0.1", "topic": "g"} | mqtt
    return open_source(Workspace(tmp_path), Params(source={"mqtt": mqtt}, channels=channels or {}))


def receive(source, payload):
    text = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    source._received(None, None, SimpleNamespace(payload=text, topic="g", retain=False))


def taken(tmp_path, *payloads, channels=None):
    source = subscriber(tmp_path, channels)
    for payload in payloads:
        receive(source, payload)
    return list(source._rows)


def test_only_new_messages_in_order_become_rows(tmp_path):
    now, values = round(time.time()), {"gen": {"kW": 5}, "f": None, "state": "on"}
    stamps = [
        now - 2,
        now - 2,
        now - 3,
        now + 999,
        1000 * (now - 1),
        pd.Timestamp(now, unit="s").isoformat(),
    ]
    rubbish = [b"\xff{", b"[" * 10**5, [1], {"a": 1}, values | {"timestamp": "soon"}]
    rows = taken(tmp_path, *rubbish, *(values | {"timestamp": stamp} for stamp in stamps), values)
    assert [row["time_s"] - now for row in rows] == [-2, -1, 0]
    assert rows[0].keys() == {"gen.kW", "f", "time_s"}
    unstamped = taken(tmp_path, *({"p": p, "f": math.nan} for p in (1, 1, 2)))
    assert [row["p"] for row in unstamped] == [1, 2]


@pytest.mark.parametrize(
    ("key", "channels"), [("Uptime", {"time": "uptime", "time_unit": "ms"}), ("time_ms", None)]
)
@pytest.mark.parametrize("first_ms", [5000, 1.2e9])
def test_a_time_field_has_the_unit_that_a_logs_column_would(tmp_path, key, channels, first_ms):
    messages = ({key: first_ms + 100 * n, "p": 1, "f": 2} for n in range(2))
    rows = taken(tmp_path, *messages, channels=channels)
    assert [row["time_s"] - first_ms / 1000 for row in rows] == pytest.approx([0, 0.1])


@pytest.fixture
def clock(monkeypatch):
    """Time that passes only in `sleep`, as the sources see it."""
    now = SimpleNamespace(s=1.7e9)
    now.time = now.monotonic = lambda: now.s
    now.sleep = lambda seconds: setattr(now, "s", now.s + seconds)
    for module in ("source", "device_clock", "relay"):
        monkeypatch.setattr(f"gentwin.live.sources.{module}.time", now, raising=False)
    return now


def relayed(source, payloads, recorder=None, show=None):
    """One payload, or None, in each tenth of a second."""
    source.start = source.close = lambda: None
    waiting = iter(payloads)

    def stopping():
        if (payload := next(waiting, ...)) not in (None, ...):
            receive(source, payload)
        return payload is ...

    relay(source, stopping, recorder, show)


def counting(first_s, seconds, pace=1):
    return [{"t": first_s + pace * n / 10, "p": 1, "f": 2} for n in range(10 * seconds)]


@pytest.mark.parametrize(
    ("later", "shown", "kept"),
    [
        pytest.param(counting(1000, 15), 0, 0, id="repeated"),
        pytest.param(counting(900, 15), 0, 0, id="late"),
        pytest.param([None] * 100 + counting(1020, 15), 0, 150, id="backlog"),
        pytest.param([None] * 100 + counting(1030, 15), 150, 150, id="outage"),
        pytest.param([None] * 100 + counting(4, 15), 150, 150, id="restart"),
        pytest.param(counting(1020, 60, pace=0.93), 600, 600, id="slow clock"),
        pytest.param(
            [each for n in range(3) for each in [*[None] * 39, counting(1020 + 4 * n, 4)]],
            120,
            120,
            id="lists",
        ),
    ],
)
def test_a_devices_own_seconds_are_shown_only_while_on_time(tmp_path, clock, later, shown, kept):
    source, seen, held = subscriber(tmp_path, {"time": "t"}), [], []
    recorder = SimpleNamespace(push=held.append, flush=lambda: None)
    relayed(source, counting(1000, 20) + later, recorder, seen.append)
    assert (sum(map(len, seen)) - 200, sum(map(len, held)) - 200) == (shown, kept)
    assert ("repeated or late" in (source.trouble or "")) == (not shown)


def test_one_stray_stamp_does_not_shut_a_device_out(tmp_path, clock):
    source, seen = subscriber(tmp_path, {"time": "t"}), []
    relayed(source, counting(5e8, 1)[:1] + counting(1000, 5), show=seen.append)
    assert len(seen) > 15


def test_rows_with_no_stamp_get_a_time_each(tmp_path, clock):
    source = subscriber(tmp_path)
    for payload in ([{"p": 1, "f": 1}, {"p": 2, "f": 1}], {"p": 3, "f": 1}):
        receive(source, payload)
    for payload in ({"p": 3, "f": 1}, {"f": 1, "p": 3}):
        clock.sleep(0.016)
        receive(source, payload)
    assert [row["p"] for row in source._rows] == [2, 3]


def test_rows_that_cannot_be_read_are_explained_steadily_and_once(tmp_path, clock, caplog):
    def refuse(rows):
        raise InputError("No frequency.")

    caplog.set_level("INFO", "gentwin.progress")
    source = subscriber(tmp_path)
    relayed(source, ({"p": n, "q": 1} for n in range(300)), show=refuse)
    receive(source, {"p": -1, "q": 1})
    assert source.trouble == "No frequency."
    assert caplog.text.count("No frequency.") == 1


def test_a_refusal_is_said_after_other_trouble_and_names_no_password(tmp_path, clock, caplog):
    caplog.set_level("INFO", "gentwin.progress")
    source = subscriber(tmp_path, username="twin", password_env="hunter2")
    client, refused = source._client, ReasonCode(PacketTypes.CONNACK, "Not authorized")
    client.on_disconnect(client, None, None, refused, None)
    client.on_connect(client, None, None, refused, None)
    client.on_disconnect(client, None, None, refused, None)
    relayed(source, [None] * 110)
    assert "port and tls" in caplog.text
    assert "Refused" in caplog.text
    assert "hunter2" not in caplog.text


def test_a_silent_topic_is_named(tmp_path, clock):
    relayed(source := subscriber(tmp_path), [None] * 110)
    assert "source.mqtt.topic" in source.trouble


@pytest.mark.parametrize("host", ["127.0.0..1", "127.0.0.1:1883", "mqtt://me:hunter2@127.0.0.1"])
def test_a_host_that_is_none_is_refused_unquoted(tmp_path, host):
    with pytest.raises(InputError, match="host is not a host") as refusal:
        subscriber(tmp_path, host=host)
    assert host not in str(refusal.value)
    assert subscriber(tmp_path, host="::1")


def day(seconds, steps_s, rate_hz=10):
    time_s = np.arange(seconds * rate_hz) / rate_hz
    noise = np.random.default_rng(0).normal(0, 0.01, len(time_s))
    p_kw = 10 + 20.0 * (np.searchsorted(steps_s, time_s, "right") % 2)
    rows = {"voltage_v": 277 + noise, "frequency_hz": 59.7 + noise, "p_kw": p_kw, "q_kvar": 2.0}
    return pd.DataFrame({"time_s": 1.7e9 + time_s, **rows})


def recorded(tmp_path, rows, **sections):
    params, workspace = Params(**sections), Workspace(tmp_path)
    recorder = Recorder(workspace, params)
    for first in range(0, len(rows), 5):
        recorder.push(rows[first : first + 5])
    recorder.flush()
    return [workspace.inbox / name for name in recorder.written], params


def test_the_stretches_around_changes_are_recorded_as_logs(tmp_path):
    own = {"commands": {"p_kw": {"column": "Load", "scale": 0.001}, "q_kvar": {}}, "time": "Stamp"}
    files, params = recorded(tmp_path, day(400, [100, 120, 300]), channels=own)
    spans_s = [pd.read_csv(file).time_s.iloc[[0, -1]] - 1.7e9 for file in files]
    np.testing.assert_allclose(spans_s, [[85, 150], [285, 330]], atol=1)
    assert max(chunk.commands[:, 0].max() for chunk in open_log(files[0], params).chunks()) == 30


def test_recording_stops_at_its_budget_and_deletes_nothing(tmp_path):
    rows = day(1000, np.arange(50, 1000, 100))
    files, _ = recorded(tmp_path, rows, source={"record": {"budget_mb": 0.1}})
    assert 2 <= len(files) < 10
    assert sum(file.stat().st_size for file in files) <= 100_000


def test_a_slow_source_gives_the_load_and_level_once_the_load_is_steady():
    twin, plan, rows = Twin(quick_advisor()), plan_of((0, 40, 5)), day(40, [20], 1).round(1)
    live = twin.live(stale_after_s=None)
    live.push(rows[:22])
    with pytest.raises(WarmingUpError, match="must hold still"):
        live.screen(plan)
    live.push(rows[22:])
    assert (live.status.ready, live.status.basis) == (True, "readings")
    stated = twin.screen(
        None, plan, start=(30, 2), present={"voltage_v": 277, "frequency_hz": 59.7}
    )
    assert live.screen(plan).to_dict() == stated.to_dict()
    live.push(rows[20:].assign(time_s=rows.time_s + 20))
    assert "looks frozen" in live.status.message


@pytest.mark.parametrize("off_hz", [[0] * 39 + [-5], [3, 0, -3, 0] * 10])
def test_a_slow_source_gives_no_verdict_while_an_output_swings(off_hz):
    live, rows = Twin(quick_advisor()).live(stale_after_s=None), day(40, [20], 1).round(1)
    live.push(rows.assign(frequency_hz=rows.frequency_hz + off_hz))
    assert live.status.state == "warming_up"


def test_a_slow_sensor_that_does_not_feel_a_large_step_is_frozen():
    live, rows = Twin(quick_advisor()).live(stale_after_s=None), day(400, [20], 1)
    rows = rows.assign(p_kw=np.where(rows.time_s < rows.time_s[20], 48, 1), frequency_hz=60.0)
    live.push(rows.assign(voltage_v=277 + 0.1 * (np.arange(400) % 2)))
    assert "frequency_hz stood still through a step" in live.status.message
