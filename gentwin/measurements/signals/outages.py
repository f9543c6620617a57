"""Find start-ups, shutdowns and trips, which are no part of a running machine's behaviour."""

import numpy as np

from gentwin.common.arrays import Flags, Floats
from gentwin.common.records import Layout

# Below these shares of nominal the machine is not carrying its load.
DOWN_SHARES = {"voltage_v": 0.6, "frequency_hz": 0.75}
# An outage reaches back, and on, to where the outputs are this near their usual level.
_SETTLED_SHARES = {"voltage_v": 0.05, "frequency_hz": 0.03}
# The usual level is sought this near to nominal, since a set may idle for longer than it works.
RUNNING_SHARE = 0.08
# An engine that labours under a large step stays above these, and is soon back.
_LABOURING_SHARES = {"voltage_v": 0.4, "frequency_hz": 0.6}
_LONGEST_LABOURING_S = 15.0
_SLOWED_SHARE = 0.9
_LEAST_RUNNING_SHARE = 0.1


def outage_samples(outputs: Floats, layout: Layout, margin_samples: int) -> Flags:
    """True where the machine is down, on its way down or up, or within the margin of that."""
    watched = [
        (i, channel) for i, channel in enumerate(layout.outputs) if channel.name in DOWN_SHARES
    ]
    down = np.zeros(len(outputs), dtype=bool)
    for index, channel in watched:
        down |= outputs[:, index] < DOWN_SHARES[channel.name] * channel.base
    if down.all() or not down.any():
        return down
    unsettled = down.copy()
    for index, channel in watched:
        departure = abs(outputs[:, index] - usual_level(outputs[~down, index], channel.base))
        unsettled |= departure > _SETTLED_SHARES[channel.name] * channel.base
    cut = np.zeros(len(outputs), dtype=bool)
    for start, stop in stretches(unsettled):
        recovers = start > 0 and stop < len(outputs)
        down_s = down[start:stop].sum() / layout.rate_hz
        if down_s and not (recovers and _labours(outputs[start:stop], layout, down_s)):
            cut[max(start - margin_samples, 0) : stop + margin_samples] = True
    return cut


def usual_level(values: Floats, nominal: float) -> float:
    """Of an output where the machine is not down."""
    running = abs(values / nominal - 1) < RUNNING_SHARE
    # A set that runs far from nominal only passes through it.
    at_work = running.mean() >= _LEAST_RUNNING_SHARE
    return float(np.median(values[running] if at_work else values))


def _labours(outputs: Floats, layout: Layout, down_s: float) -> bool:
    """A fault pulls the voltage down too, but leaves the speed up."""
    pairs = zip(layout.outputs, outputs.min(axis=0), strict=True)
    lowest = {channel.name: value / channel.base for channel, value in pairs}
    return (
        down_s <= _LONGEST_LABOURING_S
        and lowest.get("frequency_hz", 1.0) < _SLOWED_SHARE
        and all(lowest.get(name, 1.0) >= share for name, share in _LABOURING_SHARES.items())
    )


def stretches(flags: Flags) -> list[list[int]]:
    """[start, stop] of each unbroken run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())
