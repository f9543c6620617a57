import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gentwin.measurements.logs.conversion import convert_log, processed_frame
from gentwin.measurements.processed import read_records
from gentwin.measurements.signals import Preprocessor
from gentwin.measurements.signals.analyser import Analyser
from gentwin.params import Params
from gentwin.testbed import simulate_record
from gentwin.testbed.load_profiles import Schedule

COLUMNS = ["time_s", "voltage_v", "frequency_hz", "p_kw", "q_kvar"]
TIME_S = np.arange(8000) / 2000
RMS_V = np.array([277.0, 270.0, 281.0])


def waves(rms_v, time_s=TIME_S):
    return np.sqrt(2) * rms_v * np.cos(2 * np.pi * (59 * time_s[:, None] - np.arange(3) / 3))


def dipping_v():
    """Phase b alone is at 200 V for 50 ms."""
    return np.where((abs(TIME_S - 3) < 0.025)[:, None] & [False, True, False], 200.0, RMS_V)


def preprocessor(**signals):
    return Preprocessor(Params(signals=signals), waveforms=True, input_rate_hz=2000, phases=3)


def records_of(folder, columns, time_s=TIME_S, params=None):
    log, out, params = folder / "log.parquet", folder / "out.parquet", params or Params()
    pd.DataFrame({"time_s": time_s, **columns, "p_kw": 40.0, "q_kvar": 10.0}).to_parquet(log)
    convert_log(log, params, out, phases=True)
    return read_records(out, params.layout)


@pytest.mark.parametrize("rate_hz", [5, 50, 200, 1000])
def test_each_sample_holds_the_extremes_of_the_readings_since_the_last(rate_hz):
    phases_v = waves(dipping_v()) + np.random.default_rng(0).normal(0, 2, (len(TIME_S), 3))
    block = preprocessor(model_rate_hz=rate_hz).push(TIME_S, phases_v, np.zeros((len(TIME_S), 2)))
    found = Analyser(2000, 277, 60).push(TIME_S, phases_v)
    for at_s, extremes in zip(block.time_s, block.phase_extremes, strict=True):
        first, stop = np.searchsorted(found.time_s, np.array([at_s - 1 / rate_hz, at_s]) + 1e-6)
        rms_v = found.rms_v[min(first, stop - 1) : stop]
        assert extremes.tolist() == [rms_v.min(), rms_v.max()]
    assert block.phase_extremes.min() == pytest.approx(200, abs=1)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 7500), max_size=20), st.sampled_from([20, 200]))
def test_chunks_of_any_size_give_the_same_extremes(cuts, rate_hz):
    rows = TIME_S, waves(dipping_v()), np.zeros((len(TIME_S), 2))
    rows = [np.delete(each, slice(3000, 3500), axis=0) for each in rows]
    whole, chunked = (preprocessor(model_rate_hz=rate_hz, startup_s=0) for _ in range(2))
    blocks = map(chunked.push, *(np.split(each, sorted(cuts)) for each in rows))
    found = np.concatenate([block.phase_extremes for block in blocks])
    assert np.array_equal(found, whole.push(*rows).phase_extremes)


def test_waveforms_show_a_dip_that_the_filtered_voltage_hides(tmp_path):
    (record,) = records_of(
        tmp_path, dict(zip(["va", "vb", "vc"], waves(dipping_v()).T, strict=True))
    )
    assert record.phase_extremes[0] == pytest.approx([270, 281], abs=0.05)
    assert record.phase_extremes.min() == pytest.approx(200, abs=0.05)
    assert record.outputs[:, 0].min() > 250


def test_one_waveform_gives_that_phase(tmp_path):
    (record,) = records_of(tmp_path, {"vb": waves(dipping_v())[:, 1]})
    assert np.array_equal(*record.phase_extremes.T)
    assert record.phase_extremes.min() == pytest.approx(200, abs=0.5)


@pytest.mark.parametrize(
    ("columns", "expected_v"),
    [
        ({"Va RMS": 277.0, "Vb RMS": 270.0, "Vc RMS": 281.0}, [270, 281]),
        ({"Va RMS (kV)": 0.277, "Vb RMS (kV)": 0.27, "Vc RMS (kV)": 0.281}, [270, 281]),
        ({"Vab RMS": 480.0, "Vbc RMS": 470.0, "Vca RMS": 485.0}, [271.355, 280.015]),
        ({"Vb RMS": 270.0}, [270, 270]),
    ],
)
def test_rms_columns_are_kept_apart_in_phase_volts(tmp_path, columns, expected_v):
    (record,) = records_of(tmp_path, columns | {"frequency_hz": 60.0}, TIME_S[::20])
    assert np.abs(record.phase_extremes - expected_v).max() < 1e-3


def test_one_voltage_of_no_phase_gives_none(tmp_path):
    (record,) = records_of(tmp_path, {"voltage_v": 277.0, "frequency_hz": 60.0}, TIME_S[::20])
    assert record.phase_extremes is None


def test_outages_gaps_and_spikes_go_from_the_extremes_too(tmp_path):
    time_s = np.delete(np.arange(6000) / 100, slice(5000, 5100))
    rms_v = (RMS_V + time_s[:, None] / 10) * (abs(time_s - 25) > 2)[:, None]
    rms_v[500, 1] = 0
    columns = dict(zip(["Va RMS", "Vb RMS", "Vc RMS"], rms_v.T, strict=True))
    records = records_of(tmp_path, columns | {"frequency_hz": 60.0}, time_s)
    assert len(records) == 3
    for record in records:
        at_s = record.start_s + np.arange(len(record)) / 200
        assert np.abs(record.phase_extremes - at_s[:, None] / 10 - [270, 281]).max() < 0.01


def test_what_users_get_has_the_same_columns_and_values(tmp_path):
    records_of(tmp_path, dict(zip(["va", "vb", "vc"], waves(dipping_v()).T, strict=True)))
    convert_log(tmp_path / "log.parquet", Params(), tmp_path / "plain.parquet")
    plain = pd.read_parquet(tmp_path / "plain.parquet")
    assert list(plain) == COLUMNS
    assert plain.equals(pd.read_parquet(tmp_path / "out.parquet")[COLUMNS])
    assert plain.equals(processed_frame(tmp_path / "log.parquet", Params()))


def test_a_simulated_record_has_them_when_asked():
    schedule = Schedule(np.array([0.0, 1.5]), np.array([20.0, 60]), np.array([5.0, 30]))
    plain, record = (simulate_record(schedule, 3, 0, phases=phases) for phases in (False, True))
    assert plain.phase_extremes is None
    assert np.array_equal(plain.outputs, record.outputs)
    assert record.phase_extremes[:100].mean() == pytest.approx(
        record.outputs[:100, 0].mean(), abs=1
    )
    assert 0 < record.outputs[:, 0].min() - record.phase_extremes.min() < 15
