"""Each compiled stage against a slow version that can be checked by eye."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from gentwin.measurements.signals.butterworth import LowPass
from gentwin.measurements.signals.clock import Clock
from gentwin.measurements.signals.hampel import Hampel
from gentwin.measurements.signals.meter import Meter


@pytest.mark.parametrize(("order", "cutoff_hz"), [(2, 6), (2, 95), (4, 60), (4, 0.3)])
def test_low_pass_equals_scipy(order, cutoff_hz):
    values = np.random.default_rng(0).normal(50, 1, (500, 2))
    sections = signal.butter(order, cutoff_hz, fs=200, output="sos")
    expected, _ = signal.sosfilt(
        sections, values[:, 0], zi=signal.sosfilt_zi(sections) * values[0, 0]
    )
    filtered = values.copy()
    LowPass([cutoff_hz, None], 200, order).apply(filtered)
    assert_allclose(filtered[:, 0], expected, rtol=1e-9)
    assert_array_equal(filtered[:, 1], values[:, 1])


def test_hampel_equals_its_definition():
    values = np.random.default_rng(0).standard_t(2, 600)
    expected = values.copy()
    for k in range(6, len(values)):
        window = values[k - 6 : k + 1]
        median = np.median(window)
        limit = max(3 * 1.4826 * np.median(np.abs(window - median)), 2.0)
        outlier = abs(values[k] - median) > limit and abs(values[k] - expected[k - 1]) > limit
        moves_on = (values[k] - values[k - 1]) * np.sign(values[k - 1] - median) > limit
        if outlier and not (moves_on and expected[k - 1] != values[k - 1]):
            expected[k] = median
    filtered, hampel = values[:, None].copy(), Hampel(7, 3.0, np.array([2.0]))
    hampel.apply(filtered)
    assert_array_equal(filtered[:, 0], expected)
    assert hampel.replaced[0] == (expected != values).sum() > 10


def test_meter_equals_a_convolution_and_a_plain_loop(three_phase):
    rate_hz, time_s = 1234.0, np.arange(1500) / 1234.0
    phases = three_phase(time_s, 277 + 20 * np.sin(9 * time_s), 59, ramp_hz_s=3.0)
    slots = Clock(rate_hz, 0.1, 60).place(time_s, phases, np.zeros((1500, 1)), 0)
    readings = Meter(rate_hz, 277, 60, 3, 5).measure(phases, slots)

    weights = np.r_[np.ones(61), 0.7] / 61.7
    rms_v = np.sqrt(np.convolve((phases**2).mean(axis=1), weights, "valid"))
    assert_allclose(readings[61:, 0], rms_v, rtol=1e-12)

    vectors = phases @ np.exp(2j * np.pi / 3 * np.arange(3))
    angle, speed, corner, hz = np.angle(vectors[0]), 2 * np.pi * 60, 2 * np.pi * 5, []
    for vector in vectors:
        error = np.sin(np.angle(vector) - angle)
        speed += corner**2 * error / rate_hz
        angle += (speed + np.sqrt(2) * corner * error) / rate_hz
        hz.append(speed / (2 * np.pi))
    # The two lock on differently, and have forgotten that after 0.9 s.
    assert_allclose(readings[1100:, 1], hz[1100:], atol=1e-6)
