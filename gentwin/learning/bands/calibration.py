"""All that calibration learns from held-out forecasts."""

from dataclasses import dataclass

from gentwin.common.arrays import Floats
from gentwin.learning.bands.band import Band
from gentwin.learning.bands.extremes import ExtremesRule
from gentwin.learning.bands.lead import LeadScales
from gentwin.learning.bands.levels import LevelRule
from gentwin.learning.bands.phase_gap import PhaseGap
from gentwin.learning.bands.resolution import Resolution
from gentwin.learning.bands.wander import Wander


@dataclass(frozen=True, eq=False)
class Calibration:
    """The pointwise band, with what screening needs besides."""

    band: Band
    lead: LeadScales
    extremes: ExtremesRule
    levels: LevelRule | None  # None where every run is taken to have the trained set points
    changes: Floats  # (events, commands): the steps that were calibrated on
    longest_rollout_samples: int
    resolution: Resolution
    phase_gap: PhaseGap | None  # None where the logs did not show each phase
    wander: Wander | None = None

    @property
    def coverage(self) -> float:
        return self.band.coverage

    @property
    def settle_samples(self) -> int:
        """A transient counts as over at the last phase edge."""
        return int(self.band.grid.phase_starts[-1])
