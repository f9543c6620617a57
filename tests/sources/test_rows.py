"""From registers and messages to rows, and from rows to files."""

import json
import math
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from gentwin import Twin, WarmingUpError
from gentwin.logs.log import open_log
from gentwin.params import Params
from gentwin.params.source import MqttParams, Register
from gentwin.sources.modbus import blocks_of, decoded
from gentwin.sources.mqtt import MqttSource
from gentwin.sources.recorder import Recorder
from gentwin.store.workspace import Workspace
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


def taken(tmp_path, *payloads):
    source = MqttSource(MqttParams(host="127.0.0.1", topic="g"), "time_s", Workspace(tmp_path))
    for payload in payloads:
        text = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        source._received(None, None, SimpleNamespace(payload=text, topic="g", retain=False))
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
