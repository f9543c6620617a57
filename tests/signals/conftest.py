import numpy as np
import pytest

from gentwin.params import Params
from gentwin.signals import Preprocessor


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
