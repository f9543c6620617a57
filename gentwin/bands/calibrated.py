"""All that calibration learns about a frozen surrogate."""

from dataclasses import dataclass

from gentwin.arrays import Floats
from gentwin.bands.extremes import ExtremesRule
from gentwin.bands.lead import LeadScales
from gentwin.bands.table import BandTable


@dataclass(frozen=True, eq=False)
class Calibration(BandTable):
    """The pointwise table, with what screening needs besides."""

    lead: LeadScales
    extremes: ExtremesRule
    changes: Floats  # (events, commands): the steps that were calibrated on
    longest_rollout_samples: int

    @property
    def settle_samples(self) -> int:
        """A transient counts as over at the last phase edge."""
        return int(self.grid.phase_starts[-1])
