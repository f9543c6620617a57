"""Find command events: changes of load that are large enough to matter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats, Indices

# With a command that moves at most samples, changes up to this many medians are its noise.
_NOISE_MEDIANS = 6.0


@dataclass(frozen=True, eq=False)
class Events:
    """Each event is a run of changes in neighbouring samples, from `starts` to `ends` inclusive."""

    starts: Indices
    ends: Indices
    before: Floats  # (events, commands), in the commands' units
    after: Floats
    magnitudes: Floats  # per unit

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def changes(self) -> Floats:
        return self.after - self.before

    def stops(self, samples: int) -> Indices:
        """Where each event's stretch ends: at the next event, or with the samples."""
        return np.append(self.starts[1:], samples)[: len(self)]

    def latest(self, samples: int) -> Indices:
        """The number of the most recent event at each sample; −1 before the first."""
        lengths = np.diff(np.minimum(self.starts, samples), prepend=0, append=samples)
        return np.repeat(np.arange(-1, len(self)), lengths)

    def age_samples(self, samples: int) -> Floats:
        """Samples since the most recent event began; infinite before the first."""
        began = np.append(self.starts, -np.inf)[self.latest(samples)]
        return np.asarray(np.arange(samples) - began)


@dataclass(frozen=True)
class EventRule:
    """What counts as an event. Sizes are m = ‖Δu‖, with each command in per unit of its base."""

    bases: tuple[float, ...]
    noise_level: float
    scale: float  # the 95th percentile of the training changes
    threshold: float
    merge_gap_samples: int
    magnitude_edges: tuple[float, ...] = ()

    def detect(self, commands: Floats) -> Events:
        changed, sizes = change_sizes(commands, self.bases)
        moving = changed[sizes > self.noise_level]
        apart = np.ones(len(moving) + 1, dtype=bool)
        apart[1:-1] = moving[1:] - moving[:-1] > self.merge_gap_samples
        starts, ends = moving[apart[:-1]], moving[apart[1:]]
        before, after = commands[starts - 1], commands[ends]
        magnitudes = self.magnitude(after - before)
        large = magnitudes > self.threshold
        return Events(starts[large], ends[large], before[large], after[large], magnitudes[large])

    def magnitude(self, changes: Floats) -> Floats:
        return np.asarray(np.linalg.norm(changes / self.bases, axis=-1))


def change_samples(commands: Floats) -> Indices:
    """The samples at which any command differs from the sample before."""
    differs = commands[1:, 0] != commands[:-1, 0]
    for column in commands.T[1:]:
        differs |= column[1:] != column[:-1]
    return np.flatnonzero(differs) + 1


def change_sizes(commands: Floats, bases: Sequence[float]) -> tuple[Indices, Floats]:
    changed = change_samples(commands)
    return changed, np.linalg.norm((commands[changed] - commands[changed - 1]) / bases, axis=1)


def fit_event_rule(
    commands: Sequence[Floats],
    bases: Sequence[float],
    *,
    threshold_fraction: float,
    merge_gap_samples: int,
    magnitude_bins: int,
) -> EventRule:
    """Take the threshold and the magnitude bins from training commands, one array per record."""
    sizes = np.concatenate([change_sizes(series, bases)[1] for series in commands])
    mostly_moving = len(sizes) > sum(map(len, commands)) / 2
    noise_level = _NOISE_MEDIANS * float(np.median(sizes)) if mostly_moving else 0.0
    sizes = sizes[sizes > noise_level]
    scale = float(np.percentile(sizes, 95)) if len(sizes) else 1.0
    fields = (tuple(bases), noise_level, scale, threshold_fraction * scale, merge_gap_samples)
    magnitudes = np.concatenate([EventRule(*fields).detect(u).magnitudes for u in commands])
    levels = np.arange(1, magnitude_bins) / magnitude_bins
    edges = np.quantile(magnitudes, levels) if len(magnitudes) else np.zeros(len(levels))
    return EventRule(*fields, magnitude_edges=tuple(edges.tolist()))
