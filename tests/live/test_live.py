import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gentwin import InputError, Live, WarmingUpError
from gentwin.measurements.logs.conversion import processed_frame
from gentwin.params import Params
from gentwin.params.logs import ChannelsParams
from gentwin.testbed import Drift, Machine, random_schedule, simulate
from gentwin.testbed.processed import simulate_readings
from support.simulated import as_frame, fresh_run, plan_of

PLAN = plan_of((1, 30, 8))


def waveforms(seconds, seed):
    return pd.concat(map(pd.DataFrame, simulate(random_schedule(seconds, seed), seconds, seed)))


def readings(seconds, seed, drift=None):
    chunks = simulate_readings(random_schedule(seconds, seed), seconds, seed, Machine(), drift)
    return pd.concat(map(pd.DataFrame, chunks), ignore_index=True)


@pytest.mark.parametrize("sizes", [[10**6], [1, 0, 7, 333, 4000]])
def test_any_chunking_equals_the_offline_result_in_bounded_memory(twin, sizes):
    rows, live, start = waveforms(80, 3), twin.live(stale_after_s=None), 0
    while start < len(rows):
        for size in sizes:
            live.push(rows[start : start + size])
            start += size
    offline = as_frame(fresh_run(80, 3))
    pd.testing.assert_frame_equal(
        live.forecast(PLAN).to_frame(), twin.forecast(offline, PLAN).to_frame(), rtol=1e-12
    )
    assert live.screen(PLAN).reasons == twin.screen(offline, PLAN).reasons
    assert len(live.history) < 0.75 * len(offline)
    whole = twin.live(stale_after_s=None)
    whole.push(rows)
    assert live.status == whole.status


@pytest.mark.parametrize("trouble", ["gap", "nan"])
def test_it_warms_up_at_first_and_after_a_gap_or_nan(twin, trouble):
    rows, live = readings(20, 3), twin.live(rate_hz=200)
    assert not live.status.ready
    live.push(rows[:2000])
    assert live.status.ready
    if trouble == "nan":
        rows.loc[2010, "frequency_hz"] = np.nan
    live.push(rows[2000 + 100 * (trouble == "gap") : 2150])
    assert "Warming up" in live.status.message
    with pytest.raises(WarmingUpError):
        live.forecast(PLAN)
    live.push(rows[2150:2700])
    assert live.status.ready


def test_it_warns_when_the_bands_stop_holding_and_not_before(twin):
    rows, live = readings(900, 4, Drift("combustion", at_s=600)), twin.live()
    for start in range(0, 120_000, 1000):
        live.push(rows[start : start + 1000])
        assert live.status.warning is None
    assert live.status.coverage > 0.85
    live.push(rows[120_000:])
    assert "The bands held" in live.status.warning
    assert live.screen(PLAN).verdict == "out_of_support"


def test_bad_measurements_are_named_and_spoil_nothing(twin):
    rows, live = readings(10, 3), twin.live()
    with pytest.raises(InputError, match="no column q_kvar"):
        live.push(rows.drop(columns="q_kvar"))
    live.push(rows[:1000])
    with pytest.raises(InputError, match="back in time"):
        live.push(rows[:10])
    live.push(rows[1000:])
    assert live.status.ready


def test_old_measurements_answer_nothing(twin):
    rows, live = readings(20, 3), twin.live(stale_after_s=0.5)
    live.push(rows[:2000])
    time.sleep(0.6)
    live.push(rows[1999:2000])  # sent again, and no newer for that
    assert live.status.state == "stale"
    with pytest.raises(WarmingUpError, match="too old"):
        live.screen(PLAN)
    live.push(rows[2000:])
    assert live.status.ready

    backlog = twin.live()
    backlog.push(rows.assign(time_s=rows.time_s + round(time.time()) - 3600))
    assert not backlog.status.ready


@pytest.mark.parametrize("frozen", [["voltage_v", "frequency_hz"], ["frequency_hz"]])
def test_a_frozen_sensor_answers_nothing_live_or_as_a_history(twin, frozen):
    rows, live = readings(70, 3).assign(p_kw=10.0, q_kvar=2.0), twin.live(stale_after_s=None)
    live.push(rows.assign(**{name: {"voltage_v": 277.0}.get(name, 60.0) for name in frozen}))
    assert (live.status.ready, live.status.coverage) == (False, None)
    with pytest.raises(WarmingUpError, match=f"{frozen[0]} has stood still"):
        live.screen(PLAN)
    offline = twin.screen(live.history, PLAN)
    assert offline.verdict == "out_of_support"
    assert any("frozen" in reason for reason in offline.reasons)


@settings(max_examples=25)
@given(
    scale=st.sampled_from([1.0, 1.0125]),
    in_watts=st.booleans(),
    between_lines=st.booleans(),
    measured=st.booleans(),
    in_ms=st.booleans(),
    as_waveforms=st.booleans(),
    rows_a_push=st.sampled_from([173, 10**6]),
)
def test_live_and_offline_read_alike_whatever_the_parameters(
    twin,
    tmp_path_factory,
    scale,
    in_watts,
    between_lines,
    measured,
    in_ms,
    as_waveforms,
    rows_a_push,
):
    rows = (waveforms if as_waveforms else readings)(12, 3).reset_index(drop=True)
    channels = {
        "outputs": {"voltage_v": {"scale": scale}, "frequency_hz": {}},
        "commands": {"p_kw": {}, "q_kvar": {}},
        "measured_commands": measured,
    }
    if measured:
        rows["p_kw"] += np.random.default_rng(0).normal(0, 0.2, len(rows))
    if in_watts:
        rows = rows.assign(Load=1000 * rows["p_kw"]).drop(columns="p_kw")
        channels["commands"]["p_kw"] = {"column": "Load", "logged_in": "W"}
    if between_lines and not as_waveforms:
        rows["voltage_v"] *= 3**0.5
        channels["line_to_line"] = True
    if in_ms:
        rows = rows.assign(tick=1000 * rows["time_s"]).drop(columns="time_s")
        channels |= {"time": "tick", "time_unit": "ms"}
    advisor = twin._advisor
    params = advisor.params.model_copy(update={"channels": ChannelsParams(**channels)})
    rows.to_parquet(path := tmp_path_factory.mktemp("log") / "log.parquet")

    live = Live(replace(advisor, params=params))
    for start in range(0, len(rows), rows_a_push):
        live.push(rows[start : start + rows_a_push])
    # A level recovered from measured power can turn on rounding, by a few watts.
    offline, atol = processed_frame(path, params), 0.02 if measured else 0
    pd.testing.assert_frame_equal(live.history, offline, rtol=1e-9, atol=atol)


def test_standard_names_are_not_scaled_as_a_logs_own_column(twin):
    own = {"outputs": {"voltage_v": {"column": "U1", "scale": 100}, "frequency_hz": {}}}
    params = twin._advisor.params.model_copy(update={"channels": ChannelsParams(**own)})
    rows, mapped, plain = readings(6, 3), Live(replace(twin._advisor, params=params)), twin.live()
    mapped.push(rows)
    plain.push(rows)
    pd.testing.assert_frame_equal(mapped.history, plain.history)


def test_a_false_pulse_is_dropped_as_it_is_from_a_log(twin, tmp_path):
    rows, live = readings(20, 3), twin.live(rate_hz=200, stale_after_s=None)
    rows.loc[2000:2009, "frequency_hz"] = 95
    live.push(rows[:2000])
    assert live.status.ready
    live.push(rows[2000:2003])
    assert not live.status.ready  # It may yet prove true.
    live.push(rows[2003:])
    assert live.status.ready
    assert live.history["frequency_hz"].max() < 65
    rows.to_parquet(tmp_path / "log.parquet")
    offline = processed_frame(tmp_path / "log.parquet", Params())
    np.testing.assert_allclose(live.history, offline[-len(live.history) :])
