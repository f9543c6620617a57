import numpy as np
import pandas as pd
import pytest

from gentwin.measurements.events import change_samples
from gentwin.measurements.logs.conversion import convert_log
from gentwin.measurements.logs.inspection.description import inspect_log
from gentwin.measurements.logs.validation.rules import validate_log
from gentwin.measurements.processed import read_records
from gentwin.measurements.signals.outages import outage_samples
from gentwin.params import Params

FREQUENCY_ALONE = {"outputs": ["frequency_hz"], "commands": ["p_kw"]}


def load_test(rate_hz, hold_s=30, settling_s=3):
    """Eight steps on a coarse logger, whose readings stand quite still at no load."""
    time_s = np.arange(0, 9 * hold_s, 1 / rate_hz)
    loads = np.array([0, 0.25, 0, 0.5, 0, 0.75, 0, 1, 0])
    hold, age_s = (time_s // hold_s).astype(int), time_s % hold_s
    dip = np.diff(loads, prepend=0)[hold] * np.exp(-3 * age_s / settling_s)
    noise = np.random.default_rng(0).normal(size=(3, len(time_s)))
    columns = {
        "time_s": time_s,
        "voltage_v": (277 - 30 * dip + 0.3 * loads[hold] * noise[0]).round(1),
        "frequency_hz": (60 - 5 * dip + 0.03 * loads[hold] * noise[1]).round(2),
        "p_kw": (180 * loads[hold] + 0.2 * noise[2]).round(1),
        "q_kvar": 100 * loads[hold],
    }
    return pd.DataFrame(columns)


def saved(rows, folder):
    rows.to_parquet(folder / "log.parquet")
    return folder / "log.parquet"


@pytest.mark.parametrize("rate_hz", [10, 5, 1])
@pytest.mark.parametrize(("hold_s", "channels"), [(30, {}), (180, FREQUENCY_ALONE)])
def test_a_slow_coarse_log_passes_at_the_defaults(tmp_path, rate_hz, hold_s, channels):
    log, params = saved(load_test(rate_hz, hold_s), tmp_path), Params(channels=channels)
    assert validate_log(log, params) == []
    convert_log(log, params, tmp_path / "out.parquet")
    (record,) = read_records(tmp_path / "out.parquet", params.layout)
    instants_s = record.start_s + change_samples(record.commands) / 200
    np.testing.assert_allclose(instants_s, hold_s * np.arange(1, 9) - 0.5 / rate_hz, atol=0.01)


@pytest.mark.parametrize("rate_hz", [10, 5, 1])
@pytest.mark.parametrize("from_s", [0, 160])
def test_a_sensor_that_freezes_through_steps_is_caught(tmp_path, rate_hz, from_s):
    rows = load_test(rate_hz)
    rows.loc[rows.time_s >= from_s, "frequency_hz"] = 60.01
    (reason,) = validate_log(saved(rows, tmp_path), Params())
    assert "frequency_hz is stuck" in reason


@pytest.mark.parametrize(
    ("lowest", "cut"),
    [((0.8, 0.7), False), ((0.55, 0.65), False), ((0.5, 1), True), ((0.3, 0.3), True)],
)
def test_a_deep_dip_is_no_outage_but_a_fault_or_a_stop_is(lowest, cut):
    depth = np.interp(np.arange(8000) / 200, [10, 13, 20], [0, 1, 0])
    outputs = [277, 60] * (1 - depth[:, None] * (1 - np.array(lowest)))
    assert outage_samples(outputs, Params().layout, 1000).any() == cut


@pytest.mark.parametrize(
    ("rate_hz", "settling_s", "model_rate_hz"), [(1, 15, 200), (0.5, 5, 200), (1, 100, 1)]
)
def test_only_a_slow_machine_lowers_the_model_rate(tmp_path, rate_hz, settling_s, model_rate_hz):
    log = saved(load_test(rate_hz, 300, settling_s), tmp_path)
    params = inspect_log(log, count_events=False).suggestion.params
    assert params.signals.model_rate_hz == model_rate_hz
    assert (params.model == Params().model) == (model_rate_hz == 200)
    assert validate_log(log, params) == []
