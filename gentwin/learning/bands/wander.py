"""How far each output strays in steady running.

A band may miss a tenth of the samples, and so can leave out a machine that hunts or misfires now
and then. One such stray restarts a recovery clock, so recovery is held against the farthest.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.learning.bands.conformal import conformal_quantile
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.bands.settling import samples_to_settle

_PATIENCE = 1.5  # the machine may take this much longer to settle than its forecast
_FEWEST_SAMPLES = 20
_HOLDS_COVERED = 0.99  # so that in a long record one odd hold does not speak for all


@dataclass(frozen=True)
class Wander:
    """From the settled value, in each output's unit."""

    below: list[float]
    above: list[float]


def measure_wander(forecasts: Sequence[HeldOut], quiet: Floats) -> Wander | None:
    """None if no hold was long enough to show steady running."""
    strays = np.array([stray for held in forecasts for stray in _strays(held, quiet)])
    if not len(strays):
        return None
    farthest = np.minimum(conformal_quantile(strays, _HOLDS_COVERED), strays.max(axis=0))
    return Wander(*np.maximum(farthest, 0).tolist())


def _strays(held: HeldOut, quiet: Floats) -> Iterator[Floats]:
    """Of each hold that comes to rest: (below and above, outputs)."""
    events, stops, scored = held.events, held.events.stops(len(held)), held.scored_events
    for start, stop, load in zip(
        events.ends[scored], stops[scored], events.after[scored], strict=True
    ):
        forecast = held.forecast[start - held.start : stop - held.start]
        level = held.level_series[start - held.start]
        away = forecast - held.model.settled(load[None]) - level
        calm = round(_PATIENCE * samples_to_settle(away, quiet / 2))
        if len(forecast) - calm < _FEWEST_SAMPLES:
            continue
        rows = slice(start + calm, stop)
        errors = held.record.outputs[rows] - forecast[calm:]
        errors -= np.median(errors, axis=0)
        low, high = errors.copy(), errors.copy()
        if (phases := held.record.phase_extremes) is not None:
            low[:, 0], high[:, 0] = (phases[rows] - held.record.outputs[rows, :1]).T + errors[:, 0]
        # Until an output first reaches its level, it is still on its way back from the step.
        arrived = np.maximum.accumulate(errors * errors[0] <= 0, axis=0)
        yield np.array([(-low * arrived).max(axis=0), (high * arrived).max(axis=0)])
