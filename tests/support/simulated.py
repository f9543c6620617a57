"""Runs of the testbed, and a model of it at the default rate that is quick to fit."""

from functools import cache

import numpy as np
import pandas as pd

from gentwin.advice.advisor import Advisor
from gentwin.advice.screening.screen import Screener
from gentwin.params import Params
from gentwin.params.limits import configured_limits
from gentwin.testbed import random_schedule, simulate_record
from support.systems import calibrated, fit_one


def fresh_run(seconds, seed, noise_seed=None, **options):
    noise_seed = seed if noise_seed is None else noise_seed
    return simulate_record(random_schedule(seconds, seed), seconds, noise_seed, **options)


@cache
def quick_model(features="load_dependent"):
    model = {"window_samples": [240], "ranks": [80], "ridges": [30], "weights": {"cap": 1}}
    return fit_one([fresh_run(2400, 1)], Params(model=model | {"feature_sets": [features]}))[1]


@cache
def quick_advisor(calibration_seed=200):
    model, params = quick_model(), Params()
    bands = calibrated(model, [fresh_run(400, calibration_seed)])
    return Advisor(1, True, Screener(model, bands), params, configured_limits({}, model.layout, ""))


def as_frame(record, stop=None):
    names = ["voltage_v", "frequency_hz", "p_kw", "q_kvar"]
    frame = pd.DataFrame(np.hstack([record.outputs, record.commands]), columns=names)
    return frame.assign(time_s=record.start_s + np.arange(len(record)) / 200)[:stop]


def plan_of(*rows, **columns):
    return pd.DataFrame(rows, columns=["time_s", "p_kw", "q_kvar"]).assign(**columns)
