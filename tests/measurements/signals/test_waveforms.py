import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gentwin.common.errors import InputError
from gentwin.measurements.signals import Preprocessor
from gentwin.params import Params

TIME_S = np.arange(8000) / 2000


def assert_steady(block, rms_v=277.0, hz=60.0, volts=0.05, hertz=0.005):
    assert_allclose(block.outputs[:, 0], rms_v, atol=volts, rtol=0)
    assert_allclose(block.outputs[:, 1], hz, atol=hertz, rtol=0)


def breaks(block):
    return np.flatnonzero(np.diff(block.time_s) > 0.0075)


@pytest.mark.parametrize("rate_hz", [960, 1234.5, 2000, 7680, 25_000])
@pytest.mark.parametrize(("nominal_v", "nominal_hz"), [(277, 60), (230, 50), (7967, 60)])
def test_rms_and_frequency_off_nominal(three_phase, process, rate_hz, nominal_v, nominal_hz):
    generator = {"nominal_voltage_v": nominal_v, "nominal_frequency_hz": nominal_hz}
    time_s = np.arange(int(2 * rate_hz)) / rate_hz
    rms_v, hz = 0.93 * nominal_v, 0.96 * nominal_hz
    params = Params.model_validate({"generator": generator})
    block, _ = process(time_s, three_phase(time_s, rms_v, hz), rate_hz, params=params)
    assert_steady(block, rms_v, hz, volts=2e-4 * nominal_v)
    assert_array_equal(block.time_s, np.arange(120, 120 + len(block)) / 200)


@pytest.mark.parametrize(("rate_hz", "hz"), [(2000, 60), (1600, 50), (3333, 60)])
def test_ramps_come_out_late_by_the_stated_delays(three_phase, process, rate_hz, hz):
    time_s = np.arange(3 * rate_hz) / rate_hz
    params = Params.model_validate({"generator": {"nominal_frequency_hz": hz}})
    phases = three_phase(time_s, 277 - 10 * time_s, hz, ramp_hz_s=-2.0)
    block, _ = process(time_s, phases, rate_hz, params=params)
    delay_s = block.time_s[:, None] - ([277, hz] - block.outputs) / [10, 2]
    assert_allclose(delay_s[:, 0], 1.5 / hz + 0.026, atol=0.003)
    assert_allclose(delay_s[:, 1], 0.089, atol=0.003)


def test_reversed_phase_order_is_named_and_read_right(three_phase, process):
    block, notes = process(TIME_S, three_phase(TIME_S, hz=59.0)[:, [0, 2, 1]], 2000)
    assert_steady(block, hz=59.0)
    assert "reverse order" in notes
    assert "reverse order" not in process(TIME_S, three_phase(TIME_S), 2000)[1]


def test_frequency_alone_can_be_the_output(three_phase, process):
    params = Params.model_validate({"channels": {"outputs": ["frequency_hz"]}})
    alone, _ = process(TIME_S, three_phase(TIME_S), 2000, params=params)
    both, _ = process(TIME_S, three_phase(TIME_S), 2000)
    assert_array_equal(alone.outputs, both.outputs[:, 1:])


STAMPS = {
    "uniform jitter": lambda t, random: t + random.uniform(-2e-4, 2e-4, len(t)),
    "normal jitter": lambda t, random: t + random.normal(0, 1.5e-4, len(t)),
    "jitter of a whole period": lambda t, random: t + random.normal(0, 5e-4, len(t)),
    "late stamps": lambda t, random: t + random.exponential(1e-4, len(t)),
    "whole milliseconds": lambda t, random: np.floor(t * 1000 + 1e-6) / 1000,
    "hundredths": lambda t, random: np.round(t + 0.637, 2),
    "one stamp per packet": lambda t, random: t[np.arange(len(t)) // 10 * 10],
    "single precision": lambda t, random: (t + 3000).astype(np.float32),
    "unix time": lambda t, random: t + 1.7e9,
    "negative": lambda t, random: t - 2.0003,
}


@pytest.mark.parametrize("kind", STAMPS)
def test_poor_stamps_do_not_become_frequency_noise(three_phase, process, kind):
    stamps_s = STAMPS[kind](TIME_S, np.random.default_rng(0))
    block, _ = process(stamps_s, three_phase(TIME_S), 2000)
    assert_steady(block, hertz=0.03)
    assert_allclose(block.outputs[200:, 1], 60, atol=0.003)
    assert len(block) >= 678
    assert not len(breaks(block))


@pytest.mark.parametrize("stated_hz", [1960, 2001, 2040])
def test_the_stamps_correct_a_misjudged_rate(three_phase, process, stated_hz):
    block, notes = process(TIME_S, three_phase(TIME_S), stated_hz)
    assert_steady(block)
    assert notes == "Cut 0.6 s of start-up from the start."


@pytest.mark.parametrize("stated_hz", [1000, 1700, 2400, 4000])
def test_a_rate_far_from_the_stamps_is_read_right_or_named(three_phase, process, stated_hz):
    block, notes = process(TIME_S, three_phase(TIME_S), stated_hz)
    assert "cannot be trusted" in notes or np.abs(block.outputs[:, 1] - 60).max() < 0.05


@pytest.mark.parametrize("lost", [1, 3, 16, 17, 50, 190])
@pytest.mark.parametrize("as_nan", [False, True])
def test_a_dropout_leaves_no_dip_and_no_kick(three_phase, process, lost, as_nan):
    phases, kept = three_phase(TIME_S, hz=58.7), np.ones(len(TIME_S), bool)
    if as_nan:
        phases[4003 : 4003 + lost, 1] = np.nan
    else:
        kept[4003 : 4003 + lost] = False
    block, notes = process(TIME_S[kept], phases[kept], 2000)
    assert_steady(block, hz=58.7, volts=0.3, hertz=0.01)
    assert len(block) == 680
    assert f"Bridged 1 dropout by holding the last readings: {lost} missing" in notes
    assert ("NaN" in notes) == as_nan


@pytest.mark.parametrize("lost", [1, 2, 40])
@pytest.mark.parametrize("kind", ["uniform jitter", "whole milliseconds"])
def test_a_dropout_among_poor_stamps(three_phase, process, kind, lost):
    stamps_s = STAMPS[kind](TIME_S, np.random.default_rng(1))
    kept = np.delete(np.arange(len(TIME_S)), np.arange(5000, 5000 + lost))
    block, notes = process(stamps_s[kept], three_phase(TIME_S)[kept], 2000)
    assert_steady(block, volts=0.3, hertz=0.05)
    assert "Bridged" in notes


def test_scattered_nan_rows_do_not_stop_the_tracking(three_phase, process):
    phases = three_phase(TIME_S, ramp_hz_s=-1.0)
    clean, _ = process(TIME_S, phases, 2000)
    phases[100:-1:37] = np.inf
    block, _ = process(TIME_S, phases, 2000)
    assert (np.abs(block.outputs - clean.outputs).max(axis=0) < [0.1, 0.01]).all()


def test_a_gap_starts_afresh(three_phase, process):
    kept = (TIME_S < 1.5) | (TIME_S >= 2.0)
    phases = three_phase(TIME_S, np.where(TIME_S < 2, 277, 250))
    block, notes = process(TIME_S[kept], phases[kept], 2000)
    alone, _ = process(TIME_S[4000:], phases[4000:], 2000)
    (last,) = breaks(block)
    assert block.time_s[[last, last + 1]].tolist() == [1.495, 2.6]
    assert_allclose(block.outputs[last + 1 :], alone.outputs, atol=1e-9)
    assert "Cut 1.2 s of start-up" in notes
    assert "1 gap longer than 0.1 s" in notes


def test_rows_written_twice_are_skipped(three_phase, process):
    rows = np.r_[:3000, 2999:5000, 4900:8000]
    block, notes = process(TIME_S[rows], three_phase(TIME_S)[rows], 2000)
    assert_steady(block)
    assert "Skipped 101 rows that went back in time or repeated" in notes


def test_waveform_spikes_go_and_a_real_dip_stays(three_phase, process):
    phases = three_phase(TIME_S, np.where((TIME_S > 3) & (TIME_S < 3.3), 140, 277))
    clean, clean_notes = process(TIME_S, phases, 2000)
    phases[[2500, 3117, 3118, 4444], [0, 1, 1, 2]] += [300, -5000, 1e30, -250]
    block, notes = process(TIME_S, phases, 2000)
    assert_allclose(block.outputs, clean.outputs, atol=0.05)
    assert block.outputs[np.searchsorted(block.time_s, 3.25), 0] == pytest.approx(140, abs=0.1)
    assert "Replaced 4 spike samples" in notes
    assert "spike sample" not in clean_notes


def test_a_dead_bus_reads_zero_and_the_loop_locks_again(three_phase, process):
    block, _ = process(TIME_S, three_phase(TIME_S, np.where(TIME_S < 1, 0, 277)), 2000)
    assert_array_equal(block.outputs[:70, 0], 0)
    assert_allclose(block.outputs[-200:], [[277, 60]] * 200, atol=0.05)


@pytest.mark.parametrize(
    ("content", "rate_hz", "message"),
    [
        ({}, 200, "too coarse"),
        ({}, float("nan"), "sample rate"),
        ({}, 0, "sample rate"),
        ({"signals": {"max_gap_s": 1e-4}}, 2000, "max_gap_s"),
        ({"signals": {"pll_bandwidth_hz": 100}}, 2000, "pll_bandwidth_hz"),
        ({"channels": {"outputs": {"oil": {"unit": "bar", "nominal": 4}}}}, 2000, "oil"),
    ],
)
def test_unusable_settings_are_named(content, rate_hz, message):
    with pytest.raises(InputError, match=message):
        Preprocessor(Params.model_validate(content), waveforms=True, input_rate_hz=rate_hz)
