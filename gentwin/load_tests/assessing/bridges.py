"""What may have happened where bad rows were bridged, so that no bridge earns a pass."""

import numpy as np

from gentwin.common.arrays import Flags, Floats
from gentwin.measurements.signals.outages import stretches

_DEEPEST_WITHIN_S = 2.0  # of a step
_STEP_SHARE = 0.05  # of the largest load
_SMOOTH_S = 0.32  # for so long, inertia holds a shaft to its course


def farthest(time_s: Floats, values: Floats, bridged: Flags) -> Floats:
    """A bridge cuts the corner of a dip, which can reach to where its two flanks would meet."""
    found = values.copy()
    for start, stop in stretches(bridged):
        rows, span = slice(start, stop), (stop - start + 1) // 2
        if start - 1 - span < 0 or stop + span >= len(values):
            continue
        flanks = [
            values[near]
            + (values[far] - values[near])
            * (time_s[rows] - time_s[near])
            / (time_s[far] - time_s[near])
            for near, far in ((start - 1, start - 1 - span), (stop, stop + span))
        ]
        found[rows] = np.median([values[rows], *flanks], axis=0)
    return found


def hiding(time_s: Floats, load: Floats, bridged: Flags, *, shaft: bool) -> Flags:
    """The bridges that could hold a step's whole dip, and so count as gaps."""
    found = np.zeros(len(time_s), dtype=bool)
    least_step = _STEP_SHARE * abs(load).max()
    for start, stop in stretches(bridged):
        before, after = max(start - 1, 0), min(stop, len(time_s) - 1)
        since = np.searchsorted(time_s, time_s[before] - _DEEPEST_WITHIN_S)
        stepped = np.ptp(load[since : after + 1], axis=0).max() > least_step
        found[start:stop] = stepped and not (shaft and time_s[after] - time_s[before] < _SMOOTH_S)
    return found
