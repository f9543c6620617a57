import numpy as np
import pytest

from gentwin.measurements.signals import Preprocessor
from gentwin.params import Params


@pytest.fixture(scope="session")
def three_phase():
    """Waveforms with 2 % unbalance and 5 % distortion, whose aggregate RMS is `rms_v`."""

    def build(time_s, rms_v=277.0, hz=60.0, ramp_hz_s=0.0):
        angle = 2 * np.pi * (hz * time_s + ramp_hz_s * time_s**2 / 2)[:, None] + 2.5
        shift = 2 * np.pi / 3 * np.arange(3)
        shares = {1: 1.0, 3: 0.02, 5: 0.04, 7: 0.02}
        wave = sum(share * np.cos(order * (angle - shift)) for order, share in shares.items())
        wave = wave + 0.02 * np.cos(angle + shift)
        rms = np.sqrt((sum(share**2 for share in shares.values()) + 0.02**2) / 2)
        return wave * np.reshape(rms_v, (-1, 1)) / rms

    return build


@pytest.fixture(scope="session")
def process():
    """Push rows whole, as waveforms if they have three columns. Gives the block and the notes."""

    def run(time_s, measured, rate_hz, commands=None, params=None, **signals):
        params = params or Params.model_validate({"signals": signals})
        if commands is None:
            commands = np.zeros((len(time_s), len(params.layout.commands)))
        preprocessor = Preprocessor(params, waveforms=measured.shape[1] == 3, input_rate_hz=rate_hz)
        return preprocessor.push(time_s, measured, commands), " ".join(preprocessor.notes())

    return run


def plain_readings(time_s, phases_v, smoothing=1):
    """End, RMS and frequency of each cycle between the first phase's zero crossings."""
    v = phases_v[:, 0]
    v = np.convolve(v, np.convolve(np.ones(smoothing), np.ones(smoothing)), "same")
    at = np.flatnonzero((v[:-1] < 0) != (v[1:] < 0))
    zeros_s = time_s[at] + np.diff(time_s)[at] * v[at] / (v[at] - v[at + 1])
    rms_v = []
    for start_s, end_s in zip(zeros_s, zeros_s[2:], strict=False):
        fine_s = start_s + (end_s - start_s) * (np.arange(400) + 0.5) / 400
        rms_v.append([np.interp(fine_s, time_s, each**2).mean() ** 0.5 for each in phases_v.T])
    return zeros_s[2:], np.array(rms_v), 1 / (zeros_s[2:] - zeros_s[:-2])


@pytest.fixture(scope="session")
def against_plain():
    """How far an analyser's readings are from the plain ones: as shares of RMS, and in Hz."""

    def errors(found, time_s, phases_v, hz, smoothing=1):
        end_s, rms_v, frequency_hz = plain_readings(time_s, phases_v, smoothing)
        nearest = np.abs(found.time_s[:, None] - 0.25 / hz - end_s).argmin(axis=1)
        return abs(found.rms_v / rms_v[nearest] - 1), abs(
            found.frequency_hz - frequency_hz[nearest]
        )

    return errors
