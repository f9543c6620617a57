import re

import numpy as np
import pandas as pd
import pytest

from gentwin.measurements.logs import open_log
from gentwin.measurements.logs.validation.block_statistics import block_statistics
from gentwin.measurements.logs.validation.rules import validate_log
from gentwin.params import Params
from support.meter_logs import rms_log, waveform_log

ONE_HERTZ = {"signals": {"model_rate_hz": 1}}


@pytest.fixture
def reasons(tmp_path):
    def reasons(rows, **sections):
        rows.to_parquet(tmp_path / "log.parquet", index=False)
        return validate_log(tmp_path / "log.parquet", Params(**sections))

    return reasons


def changed(rows, column, value, start_s=0.0, stop_s=np.inf):
    rows.loc[rows["time_s"].between(start_s, stop_s), column] = value
    return rows


def noise_free():
    time_s = np.arange(0, 120, 0.005)
    dip = np.where(time_s < 60, 0, np.exp(-np.abs(time_s - 60) / 0.2))
    return rms_log(120).assign(
        voltage_v=277 - 9 * dip, frequency_hz=60 - dip, p_kw=50 + 60 * (time_s >= 60), q_kvar=0.0
    )


def coarse_logger():
    rows = rms_log(3600, rate_hz=1)
    return rows.assign(
        voltage_v=(rows["voltage_v"] / 10 + 249.7).round(),
        frequency_hz=np.where(rows.index % 97, 60.0, 59.9),
    )


SOUND = {
    "meter": (rms_log, {}),
    "waveforms": (waveform_log, {}),
    "reversed phases": (
        lambda: waveform_log().rename(columns={"vb_v": "vc_v", "vc_v": "vb_v"}),
        {},
    ),
    "a long stop": (lambda: changed(rms_log(), ["voltage_v", "frequency_hz"], 0.0, 12), {}),
    "a spike": (lambda: changed(rms_log(), "voltage_v", 9999, 5, 5), {}),
    "marker as a command": (lambda: changed(rms_log(), "q_kvar", -9999, 5, 5), {}),
    "last row infinite": (lambda: changed(rms_log(40.03), "p_kw", np.inf, 40.024), {}),
    "a short dropout": (lambda: changed(waveform_log(), "va_v", np.nan, 5, 5.1), {}),
    "a long gap": (lambda: rms_log(80).query("not 20.2 < time_s < 60"), {}),
    "noise-free and steady": (noise_free, {}),
    "a coarse logger": (coarse_logger, ONE_HERTZ),
    "a stated range": (
        lambda: changed(rms_log(), "voltage_v", 90, 5, 6),
        {"channels": {"outputs": {"voltage_v": {"valid_range": [50, 300]}}}},
    ),
}
FAULTY = {
    "watts": (lambda: rms_log().eval("p_kw = p_kw * 1000"), r"watts given as .*scale to 0\.001"),
    "line voltage": (lambda: rms_log().eval("voltage_v = voltage_v * 1.732"), r"scale to 0\.577"),
    "line waveforms": (lambda: waveform_log(rms_v=480), "line voltage given as phase voltage"),
    "50 Hz": (lambda: rms_log().eval("frequency_hz = frequency_hz - 10"), "frequency_hz to 50"),
    "50 Hz waveforms": (lambda: waveform_log(frequency_hz=50), "frequency_hz to 50"),
    "dead phase": (lambda: waveform_log().eval("vb_v = vb_v / 1000"), "vb_v .* phase is dead"),
    "stuck phase": (lambda: changed(waveform_log(), "vc_v", 280.0, 2), "vc_v is stuck at 280 V"),
    "frozen meter": (lambda: changed(rms_log(), "voltage_v", 276.0, 10, 25), "voltage_v is stuck"),
    "frozen at steady load": (
        lambda: changed(rms_log().assign(p_kw=50.0, q_kvar=5.0), "voltage_v", 276.0, 25),
        "voltage_v is stuck",
    ),
    "never moves": (lambda: rms_log().assign(frequency_hz=60.0), "frequency_hz is stuck"),
    "never running": (lambda: rms_log().eval("voltage_v = voltage_v / 90"), "usually 3"),
    "overvoltage": (lambda: changed(rms_log(), "voltage_v", 500.0, 38), "reaches 500 V"),
    "lasting marker": (lambda: changed(rms_log(), "q_kvar", -9999, 5, 6), "reaches -9999"),
    "empty column": (lambda: rms_log().assign(voltage_v=np.nan), "voltage_v has no values"),
    "missing": (lambda: changed(rms_log(), "p_kw", np.nan, 10, 12), r"p_kw is missing in 5\.0%"),
    "infinite": (lambda: changed(rms_log(), "p_kw", np.inf, 10, 12), r"p_kw is missing in 5\.0%"),
    "time goes back": (
        lambda: pd.concat([rms_log(20), rms_log(20)[2000:]]),
        "goes back .* at row 4001",
    ),
    "time repeats": (lambda: rms_log().eval("time_s = time_s // 0.015 * 0.015"), "repeats at row"),
    "milliseconds": (lambda: rms_log().eval("time_s = time_s * 1000"), r"rate is 0\.2 Hz"),
    "two rates": (lambda: rms_log().query("time_s < 20 or index % 5 == 0"), "starts at 200 Hz"),
    "too short": (lambda: rms_log(0.3), "has 60 rows"),
    "no phase": (lambda: waveform_log(1).drop(columns="vb_v"), "no column vb_v"),
    "coarse waveforms": (lambda: waveform_log()[::7], "too coarse"),
}


@pytest.mark.parametrize("case", SOUND)
def test_a_sound_log_passes(reasons, case):
    make, sections = SOUND[case]
    assert reasons(make(), **sections) == []


@pytest.mark.parametrize("case", FAULTY)
def test_a_fault_is_named_with_its_remedy(reasons, case):
    make, expected = FAULTY[case]
    found = reasons(make())
    assert found
    assert re.search(expected, found[0]), found


def test_the_remedy_for_line_waveforms_works(reasons):
    outputs = {"voltage_v": {"scale": 0.57735}, "frequency_hz": None}
    assert reasons(waveform_log(rms_v=480), channels={"outputs": outputs}) == []


@pytest.mark.parametrize("rows", [2, 999, 2000, 70_001])
def test_the_survey_counts_every_row_once(tmp_path, rows):
    waveform_log(rows / 2000).assign(p_kw=np.nan).to_parquet(tmp_path / "log")
    blocks = block_statistics(open_log(tmp_path / "log", Params()), 60)
    assert blocks["rows"].sum() == blocks["3.missing"].sum() == rows
