"""Independent random streams, so that one seed can serve commands and noise alike."""

import numpy as np

from gentwin.common.errors import InputError

_STREAMS = ("commands", "machine", "sensors", "spikes", "power")


def random_stream(seed: int, purpose: str) -> np.random.Generator:
    if seed < 0:
        raise InputError(f"The seed is {seed}; give a whole number of 0 or more.")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAMS.index(purpose),)))
