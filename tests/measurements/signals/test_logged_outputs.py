import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gentwin.common.errors import InputError
from gentwin.measurements.signals import Preprocessor
from gentwin.params import Params

NOMINAL = np.array([277.0, 60.0])


def steady(time_s):
    return np.tile(NOMINAL, (len(time_s), 1))


def slow_logger(**signals):
    channels = {"outputs": {"power_w": {"unit": "W", "nominal": 3000}}, "commands": ["p_kw"]}
    return Params.model_validate({"channels": channels, "signals": {"model_rate_hz": 1, **signals}})


def test_a_slow_uneven_logger_stays_one_record(process):
    random = np.random.default_rng(0)
    steps_s = random.uniform(1.0, 1.06, 500)
    steps_s[[50, 300]] = 4.3, 2.1
    time_s, power_w = 800.3 + np.cumsum(steps_s), random.normal(2000, 300, (500, 1))
    block, notes = process(time_s, power_w, 1 / 1.03, power_w / 100, slow_logger(max_gap_s=5))

    assert_array_equal(block.time_s, np.arange(np.ceil(time_s[0]), time_s[-1]))
    newest = np.searchsorted(time_s, block.time_s, side="right") - 1
    assert_array_equal(block.outputs, power_w[newest])
    assert_array_equal(block.commands, power_w[newest] / 100)
    assert "Bridged 2 dropouts" in notes
    assert "repeated or passed over" in notes
    assert "Hampel spike filter was skipped" in notes
    assert "low-pass" not in notes

    split, notes = process(time_s, power_w, 1 / 1.03, params=slow_logger())
    assert (np.diff(split.time_s) > 1).sum() == 1
    assert "1 gap" in notes


def test_a_gap_shorter_than_the_model_period_still_shows(process):
    time_s = np.delete(np.arange(1000) / 100, np.s_[420:450])
    block, _ = process(time_s, np.ones((len(time_s), 1)), 100, params=slow_logger(startup_s=0))
    assert block.time_s.tolist() == [0, 1, 2, 3, 4, 6, 7, 8, 9]


@pytest.mark.parametrize("rate_hz", [7, 50, 200, 333.3, 2000])
def test_commands_are_held_and_never_filtered(process, rate_hz):
    time_s = np.arange(int(4 * rate_hz)) / rate_hz - 1
    commands = np.where(time_s[:, None] < 1.2345, [10.0, 2.0], [40.0, 9.0])
    block, _ = process(time_s, steady(time_s), rate_hz, commands)
    newest = np.searchsorted(time_s, block.time_s + 1e-9) - 1
    assert_array_equal(block.commands, commands[newest])
    assert_allclose(block.outputs, steady(block.time_s), rtol=1e-12)
    assert_allclose(np.diff(block.time_s), 0.005)


def test_a_filter_past_nyquist_is_skipped(process):
    time_s = np.arange(100) / 20
    values = steady(time_s) + (time_s[:, None] > 2)
    block, notes = process(time_s, values, 20)
    assert set(block.outputs[:, 0]) == {277, 278}
    assert len(set(block.outputs[:, 1])) > 20
    assert "12 Hz low-pass filter of voltage_v was skipped" in notes
    assert "each row was held" in notes


def test_ripple_does_not_alias_to_a_slow_swing(process):
    time_s = np.arange(6000) / 2000
    block, _ = process(time_s, steady(time_s) + np.sin(2 * np.pi * 199 * time_s)[:, None], 2000)
    assert np.abs(block.outputs - NOMINAL).max() < 0.01


@pytest.mark.parametrize("rate_hz", [200, 1000])
def test_spikes_go_and_a_nadir_stays(process, rate_hz):
    time_s = np.arange(4 * rate_hz) / rate_hz
    since_s = np.maximum(time_s - 2, 0)[:, None]
    values = NOMINAL * (1 - 0.2 * (np.exp(-since_s / 0.3) - np.exp(-since_s / 0.02)))
    unfiltered, _ = process(time_s, values, rate_hz, hampel_window_s=0)
    values[[rate_hz, rate_hz + 1, int(3.8 * rate_hz)], 0] += [80, 80, -277]
    block, notes = process(time_s, values, rate_hz)
    assert_allclose(block.outputs[:250], unfiltered.outputs[:250])
    assert_allclose(block.outputs[-100:], unfiltered.outputs[-100:], atol=0.01)
    depths = [NOMINAL - run.outputs.min(axis=0) for run in (block, unfiltered)]
    assert_allclose(*depths, rtol=0.01)
    assert "of voltage_v by the recent median" in notes


def test_warming_up_follows_start_up_and_gaps():
    preprocessor = Preprocessor(Params(), waveforms=False, input_rate_hz=200)

    def push(start, end, value=1.0):
        time_s = np.arange(start, end) / 200
        block = preprocessor.push(time_s, value * steady(time_s), steady(time_s))
        return len(block), preprocessor.warming_up

    assert preprocessor.warming_up
    assert push(0, 100) == (0, True)
    assert push(100, 101) == (1, False)
    assert push(101, 105, np.nan) == (0, False)
    assert push(105, 110) == (9, False)
    assert push(110, 150, np.nan) == (0, True)
    assert push(150, 250) == (0, True)
    assert push(250, 260) == (10, False)


def test_the_callers_arrays_are_left_alone(process):
    time_s = np.arange(400) / 200
    values = steady(time_s) + np.random.default_rng(0).normal(0, 5, (400, 2))
    before = values.copy()
    block, _ = process(time_s, values, 200, values)
    assert_array_equal(values, before)
    assert not np.shares_memory(block.commands, values)


def test_wrong_shapes_are_refused(process):
    with pytest.raises(InputError, match="shapes"):
        process(np.arange(5.0), np.ones((4, 2)), 200)
