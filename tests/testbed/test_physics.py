from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gentwin.common.errors import InputError
from gentwin.testbed import DRIFT_KINDS, Drift, Machine, Schedule, simulate, simulate_record

QUIET = Machine().without_noise()
PURE = replace(QUIET, unbalance=0, third_harmonic=0, fifth_harmonic=0, seventh_harmonic=0)
STEADY = Schedule([0], [25], [6])
FULL_STEP = Schedule([0, 1], [0, 46], [0, 18])


def waveforms(schedule, seconds, machine):
    (chunk,) = simulate(schedule, seconds, 0, machine)
    return np.column_stack([chunk["va_v"], chunk["vb_v"], chunk["vc_v"]])


def terminal(schedule, seconds, machine):
    """Per-unit voltage and hertz at 2 kHz, straight from the space vector, with no filter."""
    vector = waveforms(schedule, seconds, machine) @ np.exp(2j * np.pi / 3 * np.arange(3)) * 2 / 3
    hz = np.gradient(np.unwrap(np.angle(vector))) * 2000 / (2 * np.pi)
    return np.abs(vector) / (np.sqrt(2) * machine.nominal_voltage_v), hz


@pytest.mark.parametrize("inertia_s", [0.3, 0.5, 1.0])
def test_frequency_first_falls_as_inertia_dictates(inertia_s):
    # With no governor and a tiny q-axis reactance, the terminal angle is the rotor's.
    machine = replace(
        PURE,
        inertia_s=inertia_s,
        governor_gain=0,
        q_reactance_pu=0.01,
        q_transient_reactance_pu=0.01,
    )
    _, hz = terminal(Schedule([0, 1], [0, 22.5], [0, 0]), 1.2, machine)
    assert (hz[2200] - hz[2100]) / 0.05 == pytest.approx(-60 * 0.1 / (2 * inertia_s), rel=0.04)


@pytest.mark.parametrize("reactance_pu", [0.15, 0.3])
def test_voltage_first_dips_by_the_transient_reactance(reactance_pu):
    machine = replace(PURE, d_transient_reactance_pu=reactance_pu, load_lag_s=0.002)
    voltage, _ = terminal(Schedule([0, 1], [0, 0], [0, 18]), 1.1, machine)
    assert voltage[2000] == pytest.approx(1)
    assert 1 - voltage[2012] == pytest.approx(reactance_pu * 18 / 225, rel=0.06)


def test_the_engine_answers_only_after_its_dead_time():
    slow = replace(PURE, dead_time_s=0.05)
    governed = waveforms(FULL_STEP, 1.2, slow)
    ungoverned = waveforms(FULL_STEP, 1.2, replace(slow, governor_gain=0))
    assert_allclose(governed[:2100], ungoverned[:2100], atol=1e-6)
    assert np.abs(governed - ungoverned)[2300:].max() > 0.1


def test_a_slower_throttle_deepens_the_dip():
    limited = simulate_record(FULL_STEP, 4, 0, replace(QUIET, opening_rate_pu_s=0.3))
    assert (
        limited.outputs[:, 1].min()
        < simulate_record(FULL_STEP, 4, 0, QUIET).outputs[:, 1].min() - 1
    )


def test_voltage_follows_speed_below_the_knee():
    drooping = replace(PURE, governor_integral_gain_per_s=0)
    voltage, hz = terminal(FULL_STEP, 12, drooping)
    assert hz[-9] / 60 == pytest.approx(1 - 46 / 225 / drooping.governor_gain, abs=0.003)
    assert voltage[-9] == pytest.approx(1 - (0.98 - hz[-9] / 60), abs=1e-4)


@pytest.mark.parametrize(("volts", "hertz"), [(277, 60), (230, 50)])
@pytest.mark.parametrize("drift", [None, *map(Drift, DRIFT_KINDS)])
def test_it_starts_settled_dips_and_returns_to_nominal(volts, hertz, drift):
    machine = replace(QUIET, nominal_voltage_v=volts, nominal_frequency_hz=hertz)
    record = simulate_record(Schedule([0, 2], [5, 46], [3, 18]), 14, 0, machine, drift)
    deviation = record.outputs / [volts, hertz] - 1
    assert np.abs(deviation[:280]).max() < 3e-4
    assert np.abs(deviation[-200:]).max() < 3e-4
    assert_allclose(deviation.min(axis=0), -0.07, atol=0.03)


def test_the_steady_oscillation_has_the_size_of_the_hardware():
    outputs = simulate_record(STEADY, 300.6, 0).outputs
    assert_allclose(outputs.std(axis=0), [0.9, 0.14], rtol=0.2)
    swings = np.ptp(outputs.reshape(-1, 1000, 2), axis=1)
    assert_allclose(np.median(swings, axis=0), [3, 0.5], rtol=0.25)


def test_rough_combustion_adds_noise_and_leaves_the_dynamics():
    rough = Drift("combustion")
    spread = [simulate_record(STEADY, 60, 0, drift=d).outputs[:, 1].std() for d in (None, rough)]
    assert spread[1] / spread[0] == pytest.approx(2, rel=0.1)
    assert_array_equal(
        simulate_record(FULL_STEP, 4, 0, QUIET, rough).outputs,
        simulate_record(FULL_STEP, 4, 0, QUIET).outputs,
    )


@pytest.mark.parametrize(("kind", "output", "least"), [("governor", 1, 1.0), ("regulator", 0, 5.0)])
def test_a_retuned_controller_changes_only_what_follows(kind, output, least):
    schedule = Schedule([0, 1, 6, 12], [0, 46, 0, 46], [0, 18, 0, 18])
    healthy = simulate_record(schedule, 15, 0).outputs
    drifted = simulate_record(schedule, 15, 0, drift=Drift(kind, at_s=10.6)).outputs
    assert_array_equal(drifted[:2000], healthy[:2000])
    assert drifted[2000:, output].min() < healthy[2000:, output].min() - least


def test_the_waveforms_carry_the_stated_distortion():
    spectrum = np.fft.rfft(waveforms(STEADY, 1, QUIET), axis=0) / 1000 / (277 * np.sqrt(2))
    assert_allclose(np.abs(spectrum[[180, 300, 420], 0]), [0.008, 0.015, 0.008], rtol=1e-3)
    turn = np.exp(2j * np.pi / 3 * np.arange(3)) / 3
    assert_allclose(
        np.abs([spectrum[60] @ turn, spectrum[60] @ turn.conj()]), [1, 0.005], rtol=1e-3
    )


def test_spikes_and_sensor_noise_have_their_stated_sizes():
    noisy = replace(QUIET, sensor_noise_pu=0.002, spikes_per_s=10)
    added_v = waveforms(STEADY, 20, noisy) - waveforms(STEADY, 20, QUIET)
    spikes = np.abs(added_v) > 100
    assert 150 < spikes.sum() < 250
    assert added_v[~spikes].std() == pytest.approx(0.002 * 277, rel=0.02)


@pytest.mark.parametrize(("p_kw", "message"), [([400, 0], "cannot carry"), ([0, 400], "tripped")])
def test_an_overload_is_an_error(p_kw, message):
    with pytest.raises(InputError, match=message):
        simulate_record(Schedule([0, 1], p_kw, [0, 0]), 10, 0)
