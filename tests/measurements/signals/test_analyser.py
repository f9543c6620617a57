import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gentwin.common.arrays import joined
from gentwin.common.errors import InputError
from gentwin.measurements.signals.analyser import Analyser

RMS_V = np.array([277.0, 262.0, 288.0])
TIME_S = np.arange(4000) / 2000


def waves(cycles, rms_v=RMS_V):
    """With 5 % distortion, and exactly this RMS in each phase."""
    angle = 2 * np.pi * (cycles[:, None] - np.arange(3) / 3) + 1
    shares = {1: 1.0, 3: 0.02, 5: 0.04, 7: 0.02}
    wave = sum(share * np.cos(order * angle) for order, share in shares.items())
    return wave * rms_v / np.sqrt(sum(share**2 for share in shares.values()) / 2)


def analyse(time_s, phases_v, rate_hz=2000, **options):
    return Analyser(rate_hz, 277, 60, phases=phases_v.shape[1], **options).push(time_s, phases_v)


def worst(readings, rms_v=RMS_V):
    return np.abs(readings.rms_v / rms_v - 1).max()


@pytest.mark.parametrize("hz", [45, 52.3, 60, 61.7, 75])
@pytest.mark.parametrize("samples_a_cycle", [16, 16.25, 16.5, 16.75, 17.4, 33.3, 416.7])
def test_steady_waves_are_read_right_at_any_frequency(hz, samples_a_cycle):
    rate_hz = hz * samples_a_cycle
    time_s = np.arange(int(rate_hz)) / rate_hz
    found = analyse(time_s, waves(hz * time_s), rate_hz)
    assert worst(found) < 5e-4
    assert np.abs(found.frequency_hz - hz).max() < 0.02
    assert len(found) >= 2 * hz - 5
    assert np.diff(found.time_s) == pytest.approx(0.5 / hz, abs=1.01 / rate_hz)


@pytest.mark.parametrize("phases", [1, 2, 3])
def test_the_window_follows_a_falling_frequency(phases):
    found = analyse(TIME_S, waves(62 * TIME_S - 4 * TIME_S**2)[:, :phases])
    assert worst(found, RMS_V[:phases]) < 5e-4
    middle_s = found.time_s - 1 / 360 - 0.001 - 0.5 / found.frequency_hz
    assert found.frequency_hz == pytest.approx(62 - 8 * middle_s, abs=0.01)


def test_a_dip_reads_as_in_a_plain_implementation(against_plain):
    age_s = np.maximum(TIME_S - 1, 0)
    dip = np.exp(-age_s / 0.2) - np.exp(-age_s / 0.01)
    phases_v = waves(60 * TIME_S - 2 * age_s**2, RMS_V * (1 - dip[:, None] * [0.1, 0.3, 0.2]))
    found = analyse(TIME_S, phases_v)
    rms_errors, errors_hz = against_plain(found, TIME_S, phases_v, 60)
    assert rms_errors.max() < 1e-3
    assert np.quantile(errors_hz, 0.95) < 0.03
    assert found.rms_v[:, 1].min() == pytest.approx(262 * (1 - 0.3 * dip.max()), rel=2e-3)


def test_a_jump_in_one_phases_angle_leaves_the_others_alone():
    phases_v = waves(60 * TIME_S)
    phases_v[2000:, 0] = waves(60 * TIME_S + 0.08)[2000:, 0]
    assert np.abs(analyse(TIME_S, phases_v).rms_v[:, 1:] / RMS_V[1:] - 1).max() < 5e-3


@pytest.mark.parametrize("dead", [0, 1, 2])
@pytest.mark.parametrize("from_s", [0, 0.7])
def test_a_dead_phase_reads_nothing_and_the_others_read_on(dead, from_s):
    phases_v = waves(50 * TIME_S)
    gone = from_s <= TIME_S
    phases_v[gone, dead] = np.random.default_rng(0).normal(0, 0.5, gone.sum())
    found = analyse(TIME_S, phases_v)
    assert np.abs(np.delete(found.rms_v / RMS_V, dead, axis=1) - 1).max() < 5e-3
    assert found.rms_v[found.time_s > from_s + 0.03, dead].max() < 1
    assert found.frequency_hz[found.time_s > from_s + 0.1] == pytest.approx(50, abs=0.01)
    assert np.diff(found.time_s).max() < 0.016


def test_a_blackout_reads_zero_volts_and_no_frequency():
    found = analyse(TIME_S, waves(60 * TIME_S) * (abs(TIME_S - 1) > 0.3)[:, None])
    dark = abs(found.time_s - 1) < 0.25
    assert dark.sum() == pytest.approx(60, abs=1)
    assert not found.rms_v[dark].any()
    assert np.isnan(found.frequency_hz[dark]).all()
    assert np.abs(found.rms_v[found.time_s > 1.33] / RMS_V - 1).max() < 5e-3


@pytest.mark.parametrize("lost", [1, 2, 7, 30, 150, 600])
@pytest.mark.parametrize("as_nan", [False, True])
@pytest.mark.parametrize("phases", [1, 3])
def test_dropouts_and_gaps_make_no_false_dip(lost, as_nan, phases):
    phases_v, kept = waves(57 * TIME_S)[:, :phases], np.ones(len(TIME_S), bool)
    phases_v[1503 : 1503 + lost], kept[1503 : 1503 + lost] = np.nan, as_nan
    found = analyse(TIME_S[kept], phases_v[kept])
    assert worst(found, RMS_V[:phases]) < 1e-3
    assert np.diff(found.time_s).max() < (0.01 if lost < 8 else lost / 2000 + 0.05)


@pytest.mark.parametrize("length", [1, 2])
def test_spikes_are_bridged_unless_they_are_wanted(length):
    phases_v = waves(59 * TIME_S)
    for count, at in enumerate(range(500, 3800, 211)):
        phases_v[at : at + length, count % 3] += 900 * (-1) ** count
    assert worst(analyse(TIME_S, phases_v)) < 5e-4
    assert worst(analyse(TIME_S, phases_v, bridge_spikes=False)) > 0.15


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 1700), max_size=30), st.integers(1, 3))
def test_chunks_of_any_size_give_the_same_readings(cuts, phases):
    rng = np.random.default_rng(phases)
    phases_v = waves(55 * TIME_S)[:2000, :phases] + rng.normal(0, 1, (2000, phases))
    phases_v[300] += 900
    phases_v[500:504] = phases_v[600:640] = np.nan
    phases_v[1700:, 0] = 0
    time_s, phases_v = (np.delete(x, slice(900, 1200), axis=0) for x in (TIME_S[:2000], phases_v))
    whole, analyser = analyse(time_s, phases_v), Analyser(2000, 277, 60, phases=phases)
    cuts = sorted([*cuts, 300, 301, 302])
    parts = map(analyser.push, np.split(time_s, cuts), np.split(phases_v, cuts))
    np.testing.assert_equal(vars(joined(list(parts))), vars(whole))
    assert len(whole) > 75


def test_mistakes_are_named():
    with pytest.raises(InputError, match="480 Hz or more"):
        Analyser(400, 277, 60)
    with pytest.raises(InputError, match="one to three"):
        Analyser(2000, 277, 60, phases=4)
    with pytest.raises(InputError, match="shapes"):
        Analyser(2000, 277, 60).push(TIME_S, TIME_S)
