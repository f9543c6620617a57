"""Small known systems, and parameters that fit them in a moment."""

import numpy as np
from scipy.signal import lfilter

from gentwin.common.records import Record
from gentwin.learning.bands.held_out import held_out
from gentwin.learning.bands.sizing import calibrate_bands
from gentwin.learning.hankel.identify import identify, training_gram
from gentwin.learning.hankel.training import prepare_training
from gentwin.params import Params
from gentwin.params.model import BandsParams

RATE_HZ = 50.0
POOLS = {"rule": "pools", "phase_edges_s": (0.05, 0.15, 0.3, 0.7, 1.5, 3.0)}


def small_params(**sections):
    model = {
        "kinds": ["hankel"],
        "window_samples": [22],
        "ranks": [12],
        "ridges": [1.0],
        "feature_sets": ["load_dependent"],
        "weighted": [True],
        "lag_stride_samples": 3,
    } | sections.pop("model", {})
    return Params(**{"signals": {"model_rate_hz": RATE_HZ}, "model": model} | sections)


def step_commands(samples, seed, hold=(60, 260), commands=2):
    rng = np.random.default_rng(seed)
    holds = rng.integers(*hold, size=samples // hold[0] + 1)
    levels = rng.uniform(0, [49, 18][:commands], size=(len(holds), commands))
    return np.repeat(levels, holds, axis=0)[:samples]


def linear_record(samples, seed, noise=0.0, commands=None):
    """A damped second-order plant in each output, starting settled, plus coloured noise."""
    commands = step_commands(samples, seed) if commands is None else commands
    p, q = commands[:, 0], commands[:, -1]
    drives = (-0.04 * p - 0.12 * q, -0.01 * p)
    shocks = np.random.default_rng([seed, 1]).standard_normal((2, samples))
    outputs = [
        nominal
        + lfilter([0, 1, -0.9], poles, drive - drive[0])
        + drive[0] * 0.1 / sum(poles)
        + noise * size * lfilter([1], [1, -0.7], shock)
        for nominal, poles, drive, shock, size in zip(
            (277, 60), ([1, -1.6, 0.7], [1, -1.75, 0.8]), drives, shocks, (1, 0.25), strict=True
        )
    ]
    return Record(np.column_stack(outputs), commands)


def fit_one(records, params, **options):
    training = prepare_training(records, params.layout, params.model, params.events)
    (model,) = identify(training, training_gram(training, params.model), params.model, **options)
    return training, model


def calibrated(model, records, run_levels=True, **bands):
    """Bands from records that the model did not see, as with the fixed split."""
    forecasts, params = held_out(model, records), BandsParams(**bands)
    return calibrate_bands(
        forecasts, model.layout, model.training_range, params, run_levels=run_levels
    )
