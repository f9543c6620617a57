"""The calibrated band table, and the band that it gives for a command series."""

from dataclasses import dataclass

from gentwin.arrays import Floats, Indices
from gentwin.bands.contexts import ContextGrid
from gentwin.surrogate.events import Events


@dataclass(frozen=True)
class Evidence:
    """What the calibration data held for one context, and the pool that sized its radii."""

    samples: int
    events: int
    level: str  # "context", "magnitude and phase", "magnitude" or "global"
    pool_samples: int
    pool_events: int


@dataclass(frozen=True, eq=False)
class BandTable:
    grid: ContextGrid
    coverage: float
    smoothing_samples: int
    radii: Floats  # (contexts, outputs): half-widths in the outputs' units, inflation included
    evidence: tuple[Evidence, ...]

    def half_widths(self, events: Events, samples: int, start: int = 0) -> Floats:
        """For samples `start` onwards, taking the load as steady before sample 0."""
        first = max(start - self.smoothing_samples, 0)
        return self.smoothed(self.grid.label(events, samples)[first:])[start - first :]

    def smoothed(self, contexts: Indices) -> Floats:
        """Each context's radii, averaged over a trailing window."""
        length, steady = self.smoothing_samples, self.radii[self.grid.steady]
        sums: Floats = ((self.radii - steady).T / length).take(contexts, axis=1).cumsum(axis=1)
        sums[:, length:] -= sums[:, :-length].copy()
        sums += steady[:, None]
        return sums.T
