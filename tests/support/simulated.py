"""Runs of the testbed, and a model of it at the default rate that is quick to fit."""

from functools import cache

from gentwin.params import Params
from gentwin.testbed import random_schedule, simulate_record
from support.systems import fit_one


def fresh_run(seconds, seed, noise_seed=None, **options):
    noise_seed = seed if noise_seed is None else noise_seed
    return simulate_record(random_schedule(seconds, seed), seconds, noise_seed, **options)


@cache
def quick_model(features="load_dependent"):
    model = {"window_samples": [240], "ranks": [80], "ridges": [30], "weights": {"cap": 1}}
    return fit_one([fresh_run(2400, 1)], Params(model=model | {"feature_sets": [features]}))[1]
