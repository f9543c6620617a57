"""Histories of a set that is as its twin knows it, or is not."""

from dataclasses import replace

import numpy as np

from gentwin.testbed import MACHINES, Schedule, simulate_record

HOLD_S = 15.0
# Factors on the machine's constants.
RETUNINGS = {
    "governor at a quarter": {"governor_gain": 0.25, "governor_integral_gain_per_s": 0.25},
    "governor at half": {"governor_gain": 0.5, "governor_integral_gain_per_s": 0.5},
    "slow recovery of speed": {"governor_integral_gain_per_s": 0.3},
    "regulator at a third": {"regulator_gain": 1 / 3, "regulator_integral_gain_per_s": 1 / 3},
    "slow recovery of voltage": {"regulator_integral_gain_per_s": 0.25},
}


def retuned(machine, retuning):
    plant, factors = MACHINES[machine], RETUNINGS.get(retuning, {})
    return replace(plant, **{name: getattr(plant, name) * factors[name] for name in factors})


def held(p_kw, kvar_per_kw=0.75):
    """Each load in turn, switched between the rows of any logger."""
    rows = np.arange(len(p_kw))
    return Schedule(HOLD_S * rows - rows * 0.618 % 1 / 2, p_kw, kvar_per_kw * np.array(p_kw))


def run_through(plant, p_kw, seed=1, rest_s=0.0, kvar_per_kw=0.75):
    return simulate_record(held(p_kw, kvar_per_kw), HOLD_S * len(p_kw) + rest_s, seed, plant)
