"""The level at which the machine runs now: how far its set points are from the trained ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.measurements.events import Events

# The age, in settling times, that is assumed for a step just before the first sample.
_UNSEEN_AGE = 0.3
_NOISE_MEMORY = 0.15  # how long noise stays alike, in settling times
# With the first count of runs, the side that some strayed to may be chance. By the second, not.
_SIDED_RUNS = (4, 12)


@dataclass(frozen=True, eq=False)
class Level:
    """What is added to each output's forecast, and to its half-width for being unsure of that."""

    offset: Floats
    margin: Floats
    # The part of the margin that only the other side needs.
    spare_below: Floats | float = 0.0
    spare_above: Floats | float = 0.0

    @property
    def below(self) -> Floats:
        return self.margin - self.spare_below

    @property
    def above(self) -> Floats:
        return self.margin - self.spare_above


@dataclass(frozen=True)
class RunLevel:
    offset: list[float]  # of each output, from the model's own level
    error: list[float]  # its standard error


@dataclass(frozen=True, eq=False)
class LevelRule:
    """The level is the weighted mean of measurement minus forecast, less what chance explains."""

    settle_samples: int
    noise: Floats  # (outputs,): the mean's standard error, times the root of its samples
    runs: Mapping[str, RunLevel]
    significant: float = 2.5  # standard errors: such an offset is believed, however alike the runs
    sided: bool = False  # runs that ran low widen only the low side, and likewise the high

    @classmethod
    def unlearnt(cls, quiet: Floats, settle_samples: int) -> "LevelRule":
        """For bands that were sized with no levels: only an unmistakable offset is carried."""
        noise = quiet / 2 * (_NOISE_MEMORY * settle_samples) ** 0.5
        return cls(settle_samples, noise, {}, significant=4.0)

    def with_runs(self, runs: Mapping[str, RunLevel]) -> "LevelRule":
        return replace(self, runs={**runs, **self.runs})

    @cached_property
    def spread(self) -> Floats:
        """The deviation of a new run's level, as far as the runs so far show it."""
        return self._spread_of(self._offsets)

    @property
    def _offsets(self) -> Floats:
        return np.reshape([run.offset for run in self.runs.values()], (-1, len(self.noise)))

    def _spread_of(self, offsets: Floats) -> Floats:
        errors = np.reshape([run.error for run in self.runs.values()], offsets.shape)
        total = np.maximum(offsets**2 - 4 * errors**2, 0).sum(axis=0)
        return np.asarray(np.sqrt(total / max(len(self.runs) - 1, 1)))

    def weights(self, events: Events, samples: int) -> Floats:
        """A sample says the more about the level, the longer ago the load changed."""
        unseen = np.arange(samples) / self.settle_samples + _UNSEEN_AGE
        ages = np.minimum(events.age_samples(samples) / self.settle_samples, unseen)
        return np.asarray(np.clip(ages, 0.1, 1.0) ** 2)

    def estimate(self, errors: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The offset and its standard error, from a history's errors (samples, outputs)."""
        mean, chance = weights @ errors / weights.sum(), self.noise**2 / effective_samples(weights)
        between = self.spread**2
        belief = np.maximum(
            between / (between + chance + 1e-300),
            1 - (self.significant**2 * chance / (mean**2 + 1e-24)) ** 2,
        )
        return belief * mean, np.sqrt(belief * chance)

    def unmeasured(self, quiet: Floats, coverage: float) -> Level:
        def margin(distances: Floats, spread: Floats) -> Floats:
            farthest = distances.max(axis=0, initial=0)
            reach = np.maximum(_deviations(coverage, len(quiet)) * spread, farthest)
            return np.where(self.spread > 0, np.hypot(quiet, reach) - quiet, 0.0)

        either = margin(abs(self._offsets), self.spread)
        trust = self.sided * np.interp(len(self.runs), _SIDED_RUNS, (0, 1))
        # A side's spread is that of its own runs and their mirror images.
        below, above = (
            trust * np.maximum(either - margin(side, 2**0.5 * self._spread_of(side)), 0)
            for side in (np.maximum(-self._offsets, 0), np.maximum(self._offsets, 0))
        )
        return Level(0 * quiet, either, below, above)

    def measured(self, errors: Floats, events: Events, quiet: Floats, coverage: float) -> Level:
        offset, error = self.estimate(errors, self.weights(events, len(errors)))
        margin = np.hypot(quiet, _deviations(coverage, len(quiet)) * error) - quiet
        return Level(offset, margin + self.unsettled_share(len(errors)) * abs(offset))

    def stated(self, errors: Floats, quiet: Floats, coverage: float) -> Level:
        """From one reading of each output, which is as noisy as any. NaN stands for none."""
        unmeasured, known = self.unmeasured(quiet, coverage), ~np.isnan(errors)
        return Level(
            np.nan_to_num(errors), np.where(known, (2**0.5 - 1) * quiet, unmeasured.margin)
        )

    def unsettled_share(self, samples: int) -> float:
        """In a short history, an offset may be no more than the tail of an earlier step."""
        return float(np.clip(2 - samples / self.settle_samples, 0, 1))


def effective_samples(weights: Floats) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def _deviations(coverage: float, outputs: int) -> float:
    """The half-width that holds independent normal outputs all at once."""
    return NormalDist().inv_cdf((1 + coverage ** (1 / outputs)) / 2)
