"""Check the extremes bound, and the band narrowed by a measured history, on held-out events."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from gentwin.bands.calibrated import Calibration
from gentwin.bands.groups import largest_quarter
from gentwin.bands.held_out import HeldOut
from gentwin.bands.transients import transients


@dataclass(frozen=True)
class TransientCheck:
    """Shares of the events, or for the narrowed band of their samples."""

    events: int
    open_coverage: float
    fresh_coverage: float
    narrowed_band_coverage: float
    largest_coverage: float = np.nan  # of the largest quarter, with a history or without: the worse

    @property
    def worst_coverage(self) -> float:
        return float(np.minimum(self.open_coverage, self.fresh_coverage))


def check_transients(forecasts: Sequence[HeldOut], bands: Calibration) -> TransientCheck:
    rule, bases = bands.extremes, [channel.base for channel in bands.band.grid.layout.commands]
    found = list(transients(forecasts, repeat(bands.band), rule))
    if not found:
        return TransientCheck(0, np.nan, np.nan, np.nan)
    multipliers = np.array([rule.open_multiplier, rule.fresh_multiplier])
    # An infinite bound holds trivially, and must not pass for a checked one.
    scores = np.array([transient.scores(rule) for transient in found])
    held = np.where(np.isfinite(multipliers), scores <= multipliers, np.nan)
    largest = largest_quarter(np.linalg.norm([t.change / bases for t in found], axis=1))
    inside = [abs(t.fresh - t.truth) <= bands.lead.narrowed(t.half_widths) for t in found]
    covered = np.mean(np.vstack(inside).all(axis=1))
    open_loop, fresh = held.mean(axis=0).tolist()
    return TransientCheck(
        len(found), open_loop, fresh, float(covered), float(held[largest].mean(axis=0).min())
    )
