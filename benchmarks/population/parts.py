"""A part is one NumPy record of its settings and its state, which compiled code reads by name."""

import numpy as np
from numba import njit


def layout(settings, state):
    return np.dtype([(name, float) for name in f"{settings} {state}".split()])


def part(dtype, **settings):
    """An array of one record; what is not named is zero."""
    made = np.zeros(1, dtype)
    for name, value in settings.items():
        made[name] = value
    return made


@njit(cache=True)
def clip(value, low, high):
    return min(max(value, low), high)
