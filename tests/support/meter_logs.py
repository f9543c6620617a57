"""Small logs with known values, for the tests of reading and validation."""

import numpy as np
import pandas as pd


def rms_log(seconds=40.0, rate_hz=200.0, seed=0):
    """A noisy meter beside a load that steps every four seconds."""
    noise = np.random.default_rng(seed).normal(size=(2, round(seconds * rate_hz)))
    time_s = np.arange(noise.shape[1]) / rate_hz
    high = time_s // 4 % 2
    return pd.DataFrame(
        {
            "time_s": time_s,
            "voltage_v": (277 - 2 * high + 0.3 * noise[0]).round(4),
            "frequency_hz": (60 - 0.3 * high + 0.02 * noise[1]).round(4),
            "p_kw": 50.5 + 60 * high,
            "q_kvar": 10 + 30 * high,
        }
    )


def waveform_log(seconds=15.0, rms_v=277.0, frequency_hz=60.0):
    log = rms_log(seconds, rate_hz=2000.0).drop(columns=["voltage_v", "frequency_hz"])
    for third, phase in enumerate(("va_v", "vb_v", "vc_v")):
        angle = 2 * np.pi * (frequency_hz * log["time_s"] - third / 3)
        log[phase] = (np.sqrt(2) * rms_v * np.cos(angle)).round(2)
    return log
