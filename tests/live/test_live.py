import numpy as np
import pandas as pd
import pytest

from gentwin import InputError, WarmingUpError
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
    rows, live, start = waveforms(80, 3), twin.live(), 0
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
    whole = twin.live()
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
