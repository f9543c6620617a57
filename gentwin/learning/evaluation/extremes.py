"""Check the extremes bound, and the band narrowed by a measured history, on held-out events."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.groups import largest_quarter
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.bands.transients import transients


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


def check_transients(
    forecasts: Sequence[HeldOut], bands: Calibration | Sequence[Calibration]
) -> TransientCheck:
    """Under one calibration, or one for each forecast."""
    judges = bands if isinstance(bands, Sequence) else [bands] * len(forecasts)
    judged = [
        (transient, judge)
        for one, judge in zip(forecasts, judges, strict=True)
        for transient in transients([one], repeat(judge.band), judge.extremes)
    ]
    if not judged:
        return TransientCheck(0, np.nan, np.nan, np.nan)
    found, bases = [t for t, _ in judged], [c.base for c in judges[0].band.grid.layout.commands]
    scores = np.array(
        [t.side_scores(j.extremes, j.phase_gap, j.band.grid.layout) for t, j in judged]
    ).max(axis=2)
    multipliers = np.array(
        [(j.extremes.open_multiplier, j.extremes.fresh_multiplier) for _, j in judged]
    )
    # An infinite bound holds trivially, and must not pass for a checked one.
    held = np.where(np.isfinite(multipliers), scores <= multipliers, np.nan)
    largest = largest_quarter(np.linalg.norm([t.change / bases for t in found], axis=1))
    inside = [abs(t.fresh - t.truth) <= j.lead.narrowed(t.half_widths) for t, j in judged]
    covered = np.mean(np.vstack(inside).all(axis=1))
    open_loop, fresh = held.mean(axis=0).tolist()
    return TransientCheck(
        len(found), open_loop, fresh, float(covered), float(held[largest].mean(axis=0).min())
    )
