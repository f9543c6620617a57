"""Recover held load levels from measured power, whose noise would otherwise be countless events.

Unlike the filters, this looks ahead: a level is known only once it has been held for a while.
"""

from itertools import pairwise

import numpy as np

from gentwin.arrays import Floats, Indices

_EDGE_S = 0.15  # a step is the difference between the means over this long before and after
_NEIGHBOURHOOD_S = 2.0
_LEVEL_S = 5.0
_SIGMAS = 6.0
_LEAST_SHARE_OF_RANGE = 0.015
# A real load sags with the voltage after a step. That echo is no step of its own.
_ECHO_SHARE = 0.12


def looks_measured(commands: Floats, bases: Floats) -> bool:
    """Set points hold still or ramp. Measurements keep turning round, by little."""
    for values, base in zip(commands.T, bases, strict=True):
        changes = np.diff(values)
        changes = changes[changes != 0]
        if len(changes) < max(30, len(values) / 200):
            continue
        reversals = np.mean(changes[1:] * changes[:-1] < 0)
        small = np.median(abs(changes)) < 0.08 * max(np.ptp(values), 0.1 * base)
        if small and reversals > (0.02 if len(changes) > len(values) / 2 else 0.3):
            return True
    return False


def recover_steps(measured: Floats, bases: Floats, rate_hz: float, lag_s: float = 0.0) -> Floats:
    """(samples, commands) of one record, as levels. `lag_s` is how late the measurement is."""
    edge = max(round(_EDGE_S * rate_hz), 2)
    jumps = _jumps(measured, edge)
    noise = 1.4826 * np.median(abs(jumps), axis=0)
    spans = np.maximum(np.ptp(np.percentile(measured, [1, 99], axis=0), axis=0), 0.05 * bases)
    least = np.maximum(_SIGMAS * noise, _LEAST_SHARE_OF_RANGE * spans)
    steps = _step_samples(jumps, least, bases, edge, max(round(_NEIGHBOURHOOD_S * rate_hz), edge))

    levels, length = np.empty_like(measured), max(round(_LEVEL_S * rate_hz), 4 * edge)
    for start, stop in pairwise([0, *steps.tolist(), len(measured)]):
        level = None
        # A load that creeps gets a new level whenever it has crept by a step's worth.
        for first, last in pairwise(
            np.linspace(start, stop, max((stop - start) // length, 1) + 1, dtype=int)
        ):
            here = np.median(measured[first:last], axis=0)
            level = here if level is None or (abs(here - level) > least).any() else level
            levels[first:last] = level
    lag = round(lag_s * rate_hz)
    return levels[np.minimum(np.arange(len(levels)) + lag, len(levels) - 1)]


def _jumps(measured: Floats, edge: int) -> Floats:
    padded = np.pad(measured, ((edge + 1, edge), (0, 0)), mode="symmetric")
    sums, count = (padded - measured[0]).cumsum(axis=0), len(measured)
    return np.asarray((sums[2 * edge :][:count] - 2 * sums[edge:][:count] + sums[:count]) / edge)


def _step_samples(jumps: Floats, least: Floats, bases: Floats, edge: int, reach: int) -> Indices:
    from scipy.ndimage import maximum_filter1d  # slow to import, and set points never need it

    sizes = np.linalg.norm(jumps / bases, axis=1)
    peaks = np.flatnonzero(
        (abs(jumps) > least).any(axis=1)
        & (sizes >= maximum_filter1d(sizes, 2 * edge - 1))
        & (sizes > _ECHO_SHARE * maximum_filter1d(sizes, 2 * reach + 1))
    )
    return peaks[(np.diff(peaks, prepend=-edge) >= edge) & (peaks > 0)]
