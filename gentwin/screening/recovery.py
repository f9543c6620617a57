"""When an output is back in its recovery band for good."""

import numpy as np

from gentwin.arrays import Flags, Floats


def outside(low: Floats, high: Floats, band: tuple[float, float]) -> Flags:
    return (low < band[0]) | (high > band[1])


def recovery_samples(strays: Flags, deadline: float, settle: int) -> Floats:
    """Samples from the step until the last one outside, along the last axis; NaN if not determined.

    It is determined where the signal ends inside, and either the deadline has passed or the
    transient is over and the signal has been inside for a third of it.
    """
    length = strays.shape[-1]
    if not length:
        return np.full(strays.shape[:-1], np.nan)
    inside_for = np.where(strays.any(axis=-1), strays[..., ::-1].argmax(axis=-1), length)
    settled = (length >= settle) & (inside_for >= settle / 3)
    return np.where(
        (inside_for > 0) & ((length >= deadline) | settled), length - inside_for, np.nan
    )


def step_recovery(
    strays: Flags, start: int, later_starts: list[int], deadline: float, settle: int
) -> float:
    """One step of a plan. If the next comes before it has recovered, its clock runs on."""
    for stop in later_starts:
        if stop <= len(strays) and not strays[stop - 1]:
            return float(recovery_samples(strays[start:stop], 0, settle))
    return float(recovery_samples(strays[start:], deadline, settle))
