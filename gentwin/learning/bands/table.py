"""The paper's band: a table of half-widths, one row for each context."""

from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.learning.bands.band import Band, StepWidths
from gentwin.measurements.events import EventRule, Events


@dataclass(frozen=True)
class Evidence:
    """What the calibration data held for one context, and the pool that sized its radii."""

    samples: int
    events: int
    level: str  # "context", "magnitude and phase", "magnitude" or "global"
    pool_samples: int
    pool_events: int


@dataclass(frozen=True, eq=False)
class BandTable(Band):
    smoothing_samples: int
    radii: Floats  # (contexts, outputs): half-widths in the outputs' units, inflation included
    evidence: tuple[Evidence, ...]

    @property
    def quiet(self) -> Floats:
        return np.asarray(self.radii[self.grid.steady])

    def widest(self, changes: Floats) -> Floats:
        return np.asarray(self.radii.max(axis=0))

    def step_widths(self, rule: EventRule, commands: Floats, samples: int) -> StepWidths:
        """Steps of one magnitude bin and direction share their band. −1 is no event."""
        grid, shared = self.grid, dict[int, Floats]()

        def after(changes: Floats) -> Floats:
            sizes = rule.magnitude(changes)
            groups = grid.magnitude_bins(sizes) * grid.shape[2] + grid.directions(changes)
            keys = np.where(sizes > rule.threshold, groups, -1).tolist()
            for key, change in zip(keys, changes, strict=True):
                if key not in shared:
                    series = np.vstack([commands, np.tile(commands[-1] + change, (samples, 1))])
                    shared[key] = self.half_widths(
                        rule.detect(series), len(series), len(commands)
                    ).T
            return np.array([shared[key] for key in keys])

        return after

    def half_widths(self, events: Events, samples: int, start: int = 0) -> Floats:
        first = max(start - self.smoothing_samples, 0)
        return self.smoothed(self.grid.label(events, samples)[first:])[start - first :]

    def smoothed(self, contexts: Indices) -> Floats:
        """Each context's radii, averaged over a trailing window."""
        length, steady = self.smoothing_samples, self.radii[self.grid.steady]
        sums: Floats = ((self.radii - steady).T / length).take(contexts, axis=1).cumsum(axis=1)
        sums[:, length:] -= sums[:, :-length].copy()
        sums += steady[:, None]
        return sums.T
