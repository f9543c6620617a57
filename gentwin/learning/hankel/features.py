"""Command-event features.

Every feature obeys φ[k] = a·φ[k−1] + g[k], and g is zero except where a command changes. The
decay a is 1 for a level, 0 for a difference and exp(−Δt/τ) for a memory. The fast fit and the
fast forecast both rest on this.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.records import Layout
from gentwin.learning.hankel.fading import fade
from gentwin.measurements.events import change_samples
from gentwin.params.model import ModelParams

_LEVELS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "P": lambda p, q: p,
    "Q": lambda p, q: q,
    "S": np.hypot,
    "P^2": lambda p, q: p * p,
    "Q^2": lambda p, q: q * q,
    "P*Q": lambda p, q: p * q,
}


@dataclass(frozen=True)
class Feature:
    """`term` names a level, or what a change adds. `memory_s` is the memory's time constant.

    With `run_up_s`, a change counts as the growth of a step that the changes just before it began.
    Otherwise a term such as ΔP² would vanish for a fast ramp, which the machine takes as a step.
    """

    term: str
    memory_s: float | None = None
    run_up_s: float = 0.0


def feature_set(name: str, params: ModelParams) -> tuple[Feature, ...]:
    """Each set extends the one before: `levels`, `paper`, `load_dependent`."""
    features = [Feature("P"), Feature("Q")]
    if name != "levels":
        features += map(Feature, ("dP", "dQ", "|dP|", "|dQ|", "S", "dS"))
        features += (Feature("m", time_constant_s) for time_constant_s in params.memory_s)
    if name == "load_dependent":
        features += map(Feature, ("P^2", "Q^2", "P*Q"))
        terms = ("dP*|dP|", "dQ*|dQ|", "dP^2", "|dP|", "dQ*P", "|dP|*P")
        features += (Feature(term, params.load_memory_s, params.run_up_s) for term in terms)
    return tuple(features)


@dataclass(frozen=True, eq=False)
class FeatureMap:
    """Turns commands into features. P is the first command and Q the second, or zero."""

    features: tuple[Feature, ...]
    layout: Layout

    @cached_property
    def decays(self) -> Floats:
        return np.array(
            [
                np.exp(-1 / (feature.memory_s * self.layout.rate_hz))
                if feature.memory_s
                else float(feature.term in _LEVELS)
                for feature in self.features
            ]
        )

    def steady(self, load: Floats) -> Floats:
        """φ after running at `load`, shape (commands,), for ever."""
        return np.asarray(self.steady_each(load[None])[0])

    def steady_each(self, loads: Floats) -> Floats:
        p, q = self._per_unit(loads)
        return np.array(
            [_LEVELS[f.term](p, q) if f.term in _LEVELS else 0 * p for f in self.features]
        ).T

    def kicks(self, before: Floats, after: Floats, run_up: Floats) -> Floats:
        """g for each change of load: (changes, commands) thrice → (changes, features)."""
        count, began = len(before), before - run_up
        terms = self._terms(np.vstack([before, began, began]), np.vstack([after, after, before]))
        alone, grown, earlier = terms.reshape(3, count, len(self.features))
        return np.where([bool(f.run_up_s) for f in self.features], grown - earlier, alone)

    def run_ups(self, samples: Indices, changes: Floats) -> Floats:
        """What is left of the earlier changes at each change, as they fade with `run_up_s`."""
        fade_samples = max(feature.run_up_s for feature in self.features) * self.layout.rate_hz
        left = np.zeros(changes.shape)
        if fade_samples:
            for index, kept in enumerate(np.exp((samples[:-1] - samples[1:]) / fade_samples)):
                left[index + 1] = kept * (left[index] + changes[index])
        return left

    def _terms(self, before: Floats, after: Floats) -> Floats:
        (p0, q0), (p1, q1) = self._per_unit(before), self._per_unit(after)
        dp, dq, mid_p = p1 - p0, q1 - q0, (p0 + p1) / 2
        terms = {name: level(p1, q1) - level(p0, q0) for name, level in _LEVELS.items()}
        terms |= {
            "dP": dp,
            "dQ": dq,
            "|dP|": abs(dp),
            "|dQ|": abs(dq),
            "dS": terms["S"],
            "m": np.hypot(dp, dq),
            "dP*|dP|": dp * abs(dp),
            "dQ*|dQ|": dq * abs(dq),
            "dP^2": dp * dp,
            "dQ*P": dq * mid_p,
            "|dP|*P": abs(dp) * mid_p,
        }
        gains = np.where(self.decays < 1, 1 - self.decays, 1.0)
        return np.asarray(np.array([terms[feature.term] for feature in self.features]).T * gains)

    def trace(self, commands: Floats) -> "FeatureTrace":
        """The features of a command series, taking the load as steady before it."""
        changed = change_samples(commands)
        before, after = commands[changed - 1], commands[changed]
        kicks = self.kicks(before, after, self.run_ups(changed, after - before))
        return FeatureTrace(self.steady(commands[0]), changed, kicks, self.decays)

    def _per_unit(self, loads: Floats) -> tuple[Floats, Floats]:
        scaled = loads / [channel.base for channel in self.layout.commands]
        return scaled[:, 0], scaled[:, 1] if scaled.shape[1] > 1 else np.zeros(len(scaled))


@dataclass(frozen=True, eq=False)
class FeatureTrace:
    """A feature series held as its first value and its kicks."""

    initial: Floats  # (features,)
    samples: Indices  # (changes,), rising
    kicks: Floats  # (changes, features)
    decays: Floats

    def at(self, sample: int) -> Floats:
        """φ[sample]. A negative sample lies in the steady time before the series."""
        past = np.searchsorted(self.samples, sample, side="right")
        ages = sample - self.samples[:past, None]
        return np.asarray(self.initial + (self.kicks[:past] * self.decays**ages).sum(axis=0))

    def between(self, start: int, stop: int) -> tuple[Indices, Floats]:
        """The changes at start ≤ sample < stop: their samples and their kicks."""
        first, last = np.searchsorted(self.samples, [start, stop])
        return self.samples[first:last], self.kicks[first:last]

    def values(self, start: int, stop: int) -> Floats:
        """φ[start:stop], shape (samples, features)."""
        samples, kicks = self.between(start, stop)
        series = np.zeros((len(self.decays), stop - start))
        series[:, samples - start] = kicks.T
        series[:, 0] = self.at(start)
        fade(series, self.decays)
        return series.T


def lag_positions(window: int, stride: int) -> Indices:
    """The paper's lag set: positions in the window, 0 being its oldest sample."""
    return np.unique(np.append(np.arange(0, window, stride), window - 1))
