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
from gentwin.live.feed import Feed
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
        ({"missing": "0xFFF8..0xFFFF"}, [0xFFFB], math.nan),
        ({"missing": "0xFFF8..0xFFFF"}, [0xFFF7], 0xFFF7),
        ({"missing": [0, "65528 to 65535"]}, [0], math.nan),
        ({"missing": [0xFFF8, 0xFFFF]}, [0xFFFB], 0xFFFB),
        ({"type": "int16", "missing": "0x7FF8..0x8000"}, [0x8000], math.nan),
        ({"type": "int16", "missing": "0x7FF8..0x7FFF"}, [0xFFFB], -5),
        ({"type": "int16", "missing": "-8..-1"}, [0xFFFB], math.nan),
        ({"type": "uint32", "missing": "0xFFFFFFF8..0xFFFFFFFF"}, [0xFFFF, 0xFFF8], math.nan),
        ({"type": "int32", "missing": "0x7FFFFFF8..0x7FFFFFFF"}, [0x7FFF, 0xFFFB], math.nan),
        ({"type": "float32", "missing": 1e99}, [0x4248, 0], 50),
    ],
)
def test_registers_are_decoded(register, words, value):
    assert decoded(Register(address=0, **register), words) == pytest.approx(value, nan_ok=True)


@pytest.mark.parametrize("missing", ["none", "1..", True, [[1, 2]], {"low": 1}, math.nan])
def test_a_missing_value_that_is_none_is_refused(missing):
    with pytest.raises(ValueError, match="a range such as"):
        Register(address=0, missing=missing)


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


def receive(source, payload, topic="g", retain=False):
    text = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    source._received(None, None, SimpleNamespace(payload=text, topic=topic, retain=retain))


def taken(tmp_path, *payloads, channels=None):
    source = subscriber(tmp_path, channels)
    for payload in payloads:
        receive(source, payload)
    source._take_new(source._seconds.release())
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
    for module in ("source", "device_clock", "relay", "whole_seconds", "topic_values", "mqtt"):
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


def rows_from(source, clock, messages):
    """Each message is (seconds from now, payload) and perhaps its topic."""
    began, seen, waiting = clock.s, [], sorted(messages, key=lambda each: each[0])
    source.start = source.close = lambda: None

    def sleep(seconds):
        until = clock.s + seconds
        while waiting and began + waiting[0][0] <= until:
            at_s, *message = waiting.pop(0)
            clock.s = began + at_s
            receive(source, *message)
        clock.s = until

    clock.sleep, end_s = sleep, began + waiting[-1][0] + 2
    relay(source, lambda: clock.s > end_s, None, seen.append)
    rows = pd.concat(seen, ignore_index=True)
    return rows.assign(time_s=rows.time_s - began)


def metric(stamp, p_kw, host="a"):
    fields = {"p_kw": p_kw, "frequency_hz": 50}
    return {"fields": fields, "name": "modbus", "tags": {"host": host}, "timestamp": stamp}


@pytest.mark.parametrize("sent_s", [lambda t: t + 0.02, lambda t: t // 1.5 * 1.5 + 1.5])
@pytest.mark.parametrize("power", [lambda n: n, lambda n: 5])
def test_rows_that_share_a_whole_second_all_get_their_time(tmp_path, clock, sent_s, power):
    source = subscriber(tmp_path)
    messages = [(sent_s(n / 10), metric(clock.s + n // 10, power(n))) for n in range(4, 46)]
    rows = rows_from(source, clock, messages)
    assert list(rows["fields.p_kw"]) == [power(n) for n in range(4, 46)]
    np.testing.assert_allclose(rows.time_s, [0, *np.arange(5, 46) / 10], atol=1e-6)
    assert source.passed_over == {}


@pytest.mark.parametrize("per_s", [1, 10, 1000, 10**9])
def test_telegrafs_batches_are_read_in_any_unit_and_of_one_generator(tmp_path, clock, per_s):
    stamps = [(10 * int(clock.s) + n) * per_s // 10 for n in range(30)]
    batch = [metric(stamp, n, host) for n, stamp in enumerate(stamps) for host in "ab"]
    rows = rows_from(source := subscriber(tmp_path), clock, [(3, {"metrics": batch})])
    np.testing.assert_allclose(rows.time_s, np.arange(30) / 10, atol=1e-5)
    assert source.passed_over == {"of another metric": 30}


@pytest.mark.parametrize("power", [lambda n: n, lambda n: n % 10])
def test_a_stopped_stamp_makes_nothing_fresh(tmp_path, clock, power):
    messages = [(n / 10, metric(clock.s + min(n // 10, 3), power(n))) for n in range(200)]
    rows = rows_from(source := subscriber(tmp_path), clock, messages)
    assert rows.time_s.max() < 4
    assert source.passed_over == {"repeated or out of order": 200 - len(rows)}
    assert "repeated or late" in source.trouble


def test_what_is_passed_over_is_counted_and_shown(tmp_path, clock, caplog):
    caplog.set_level("INFO", "gentwin.progress")
    source, sound = subscriber(tmp_path, topic="#"), metric(clock.s, 1)
    others = [(sound, "g", True), (sound, "h"), (b"modbus p=1",), (metric(clock.s + 99, 1),)]
    assert len(rows_from(source, clock, [(0, sound), (0, sound), *((0, *m) for m in others)])) == 1
    reasons = ["retained", "on another topic", "unreadable", "stamped in the future"]
    assert source.passed_over == dict.fromkeys([*reasons, "repeated or out of order"], 1)
    (feed := Feed()).source = source
    status = feed.describe(quick_advisor())
    assert status["passed_over"] == source.passed_over
    assert "1 retained" in status["message"]
    assert "1 retained" in caplog.text


def rounds(wrapped, seconds, rate_hz=2):
    return [
        (n / rate_hz + at / 1000, wrapped(100 * at + n), f"g/Ac/{name}")
        for n in range(seconds * rate_hz)
        for at, name in enumerate(("Power", "Frequency", "Voltage"))
    ]


@pytest.mark.parametrize("rate_hz", [1, 10])
@pytest.mark.parametrize("wrapped", [lambda v: {"value": v, "max": 999}, float, str])
def test_one_topic_for_each_value_gives_rows(tmp_path, clock, wrapped, rate_hz):
    source = subscriber(tmp_path, topic="g/#")
    messages = [*rounds(wrapped, 6, rate_hz)[1:], (0, {"value": "DSE"}, "g/Name")]
    rows = rows_from(source, clock, messages)[1:]  # It joined in mid-round.
    counts = np.arange(1, 6 * rate_hz)
    np.testing.assert_allclose(rows.time_s, counts / rate_hz + 0.002, atol=1e-5)
    np.testing.assert_array_equal(rows[["Ac.Power", "Ac.Voltage"]], np.c_[counts, counts + 200])
    assert source.passed_over == {"with no number": 1}


@pytest.mark.parametrize(
    ("last", "hold_s", "until_s"),
    [([], None, 3.5), ([], 5.2, 6.5), ([{"value": None}], None, 1.5), ([b""], None, 1.5)],
)
def test_a_value_that_stops_coming_goes_stale(tmp_path, clock, last, hold_s, until_s):
    topics = {"p_kw": "g/Ac/Power", "f": "g/Ac/Frequency", "voltage_v": "g/Ac/Voltage"}
    source = subscriber(tmp_path, topic=None, topics=topics, hold_s=hold_s)
    messages = [m for m in rounds(float, 10) if m[0] < 2 or "Voltage" not in m[2]]
    rows = rows_from(source, clock, messages + [(2.002, m, topics["voltage_v"]) for m in last])
    assert len(rows) == 20
    assert rows.dropna().time_s.max() == pytest.approx(until_s, abs=0.01)


def test_values_with_old_stamps_or_saved_up_are_not_taken_for_new(tmp_path, clock):
    source, began = subscriber(tmp_path, topic="g/#"), clock.s
    burst = [(1.01 + at_s / 1e4, value, topic) for at_s, value, topic in rounds(float, 5)]
    rows = rows_from(source, clock, rounds(lambda v: {"value": v, "ts": began - 60}, 1) + burst)
    assert list(rows["Ac.Power"]) == [9]
    assert sorted(source.passed_over.values()) == [6, 9]


def test_a_lone_value_asks_for_the_others(tmp_path):
    receive(source := subscriber(tmp_path), {"value": 936})
    assert "source.mqtt.topics" in source.trouble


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


IMPOSSIBLE = [("frequency_hz", 6553.1), ("frequency_hz", -0.5), ("voltage_v", 429496729.1)]
IMPOSSIBLE += [("p_kw", 2147483.643), ("q_kvar", -3276.3), ("frequency_hz", math.nan)]


@pytest.mark.parametrize(("rate_hz", "first_s"), [(1, 0), (1, 10), (50, 10)])
@pytest.mark.parametrize(("name", "value"), IMPOSSIBLE)
def test_no_impossible_value_is_ready(twin, name, value, rate_hz, first_s):
    live, rows = twin.live(stale_after_s=None), day(60, [], rate_hz)
    spoilt = rows[: 25 * rate_hz].copy()
    spoilt.loc[first_s * rate_hz :, name] = value
    live.push(spoilt)
    assert not live.status.ready
    assert name in live.status.message
    assert math.isnan(value) or f"reads {value:.6g}" in live.status.message
    live.push(rows[25 * rate_hz :])
    assert live.status.ready


@pytest.mark.parametrize(("name", "value"), IMPOSSIBLE[:-1])
def test_no_impossible_value_is_recorded_but_a_dip_and_a_stop_are(tmp_path, name, value):
    rows = day(30, [10])
    rows.loc[110:115, ["voltage_v", "frequency_hz", "q_kvar"]] = 80, 41, 150
    rows.loc[280:, ["voltage_v", "frequency_hz"]] = 0
    rows.loc[[1, *range(152, 200)], name] = value
    (file,), _ = recorded(tmp_path, rows)
    pd.testing.assert_frame_equal(pd.read_csv(file), rows.replace(value, math.nan))


def test_bad_data_from_the_start_is_not_taken_for_another_unit(twin):
    live, rows = twin.live(stale_after_s=None), day(40, [], 1)
    rows = rows.rename(columns={"frequency_hz": "Frequency"})
    with pytest.raises(InputError, match=r"Frequency reads 6553\.1.*`missing`"):
        live.push(rows[:10].assign(Frequency=6553.1))
    live.push(rows[10:])
    assert live.status.ready
