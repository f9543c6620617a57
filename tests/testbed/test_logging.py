import hashlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gentwin.common.errors import InputError
from gentwin.testbed import MACHINES, Diesel, Drift, Schedule, write_log
from gentwin.testbed.intervals import logged_rows

STEP = Schedule([0, 2.03], [0, 300], [0, 200])
READINGS = ["p_kw", "q_kvar", "voltage_v", "frequency_hz"]


@pytest.fixture
def logged(tmp_path):
    def write(seconds=6, machine=MACHINES["diesel"], schedule=STEP, **options):
        write_log(tmp_path / "run.csv", seconds, 0, machine=machine, schedule=schedule, **options)
        return pd.read_csv(tmp_path / "run.csv")

    return write


@pytest.mark.parametrize(
    ("options", "digest"),
    [
        ({}, "33f0390912d68e21"),
        ({"rms": True}, "988ea7067c3cea6d"),
        ({"drift": Drift("governor", 4)}, "3b2b6569ac1b294e"),
    ],
)
def test_the_gas_sets_logs_keep_their_bytes(tmp_path, options, digest):
    write_log(tmp_path / "run.csv", 12, 3, **options)
    assert hashlib.sha256((tmp_path / "run.csv").read_bytes()).hexdigest()[:16] == digest


@pytest.mark.parametrize("rate_hz", [0.7, 3, 10, 130])
@pytest.mark.parametrize("pieces", [1, 9, 2001])
def test_a_ramps_mean_is_its_value_half_an_interval_before(rate_hz, pieces):
    time_s = np.arange(-400, 1601) / 200
    readings = [(piece, piece[:, None]) for piece in np.array_split(time_s, pieces)]
    for sampled, delay_s in [(True, 0), (False, 0.5 / rate_hz)]:
        rows = list(logged_rows(readings, rate_hz, 8, sampled=sampled))
        stamps_s, values = map(np.concatenate, zip(*rows, strict=True))
        assert_array_equal(stamps_s, np.arange(np.ceil(8 * rate_hz)) / rate_hz)
        assert_allclose(values[:, 0], stamps_s - delay_s, atol=1e-9)


@pytest.mark.parametrize("rate_hz", [10, 5, 1])
def test_slow_rows_are_means_or_samples_of_the_meter(logged, rate_hz):
    fast, every = logged(rms=True, measured_power=True)[READINGS], 200 // rate_hz
    sampled = logged(rate_hz=rate_hz, measured_power=True, sampled=True)
    assert_allclose(sampled[READINGS], fast[::every], atol=2e-3)
    means = logged(rate_hz=rate_hz, measured_power=True)
    expected = fast.rolling(2).mean().rolling(every).mean()[every::every]
    assert_array_equal(means.time_s, np.arange(6 * rate_hz) / rate_hz)
    assert_allclose(means[READINGS][1:], expected, atol=2e-3)


def test_set_points_are_never_averaged(logged):
    assert logged(rate_hz=10).p_kw[19:23].tolist() == [0, 0, 300, 300]


def test_an_interval_may_be_longer_than_the_run_in(logged):
    log = logged(21, schedule=Schedule([0], [200], [0]), rate_hz=0.1, measured_power=True)
    assert_allclose(log[READINGS], [[200, 0, 230.94, 49.3]] * 3, atol=0.4)


@pytest.mark.parametrize(
    ("rate_hz", "rms", "column"),
    [(399, False, "voltage_v"), (400, False, "va_v"), (500, True, "voltage_v")],
)
def test_the_rate_decides_between_waveforms_and_rms(logged, rate_hz, rms, column):
    log = logged(1, rate_hz=rate_hz, rms=rms)
    assert column in log
    assert_allclose(log.time_s, np.arange(rate_hz) / rate_hz, atol=1e-6)


def test_the_load_banks_measured_power_sags_with_the_voltage(logged):
    log = logged(machine=Diesel().without_noise(), rms=True, measured_power=True)[440:]
    assert log.p_kw.min() < 250
    assert_allclose(log.p_kw, 300 * (log.voltage_v / 230.94) ** 2, rtol=0.01)


def test_measuring_power_adds_noise_to_it_and_changes_nothing_else(logged):
    gas = {"machine": MACHINES["gas"], "schedule": Schedule([0], [40], [10])}
    measured, commanded = logged(**gas, measured_power=True), logged(**gas)
    assert_array_equal(measured.va_v, commanded.va_v)
    assert_allclose(measured[["p_kw", "q_kvar"]].mean(), [40, 10], atol=0.1)
    assert measured.q_kvar.std() == pytest.approx(0.225, rel=0.25)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate_hz": 0}, "above 0"),
        ({"rate_hz": np.nan}, "Cannot record"),
        ({"rate_hz": 5000, "rms": True}, "at most 2000"),
        ({"rate_hz": 0.1}, "only one row"),
        ({"sampled": True}, "Add --rms"),
    ],
)
def test_bad_options_are_named(logged, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        logged(**options)
    assert not list(tmp_path.iterdir())
