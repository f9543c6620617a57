"""Check the extremes bound, and the band narrowed by a measured history, on held-out events."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.bands.calibrated import Calibration
from gentwin.bands.transients import transients
from gentwin.records import Record
from gentwin.surrogate.model import Surrogate


@dataclass(frozen=True)
class TransientCheck:
    """Shares of the events, or for the narrowed band of their samples."""

    events: int
    open_coverage: float
    fresh_coverage: float
    narrowed_band_coverage: float

    @property
    def worst_coverage(self) -> float:
        return float(np.minimum(self.open_coverage, self.fresh_coverage))


def check_transients(
    model: Surrogate, bands: Calibration, records: Sequence[Record]
) -> TransientCheck:
    rule = bands.extremes
    found = list(transients(model, bands, rule, records))
    if not found:
        return TransientCheck(0, np.nan, np.nan, np.nan)
    multipliers = np.array([rule.open_multiplier, rule.fresh_multiplier])
    held = np.mean([np.array(transient.scores(rule)) <= multipliers for transient in found], axis=0)
    # An infinite bound holds trivially, and must not pass for a checked one.
    held[~np.isfinite(multipliers)] = np.nan
    inside = [abs(t.fresh - t.truth) <= bands.lead.narrowed(t.half_widths) for t in found]
    covered = np.mean(np.vstack(inside).all(axis=1))
    return TransientCheck(len(found), float(held[0]), float(held[1]), float(covered))
