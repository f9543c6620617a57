"""The identified surrogate: x[k+1] = A x[k] + B ψ[k], ŷ[k] = C x[k], x = E h."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gentwin.arrays import Floats, Indices
from gentwin.records import Layout, Record
from gentwin.surrogate.events import EventRule
from gentwin.surrogate.experience import Experience
from gentwin.surrogate.features import FeatureMap, FeatureTrace
from gentwin.surrogate.responses import Responses


@dataclass(frozen=True, eq=False)
class Scaling:
    """Standardisation by training statistics."""

    mean: Floats
    deviation: Floats

    def apply(self, values: Floats) -> Floats:
        return (values - self.mean) / self.deviation

    def __getitem__(self, columns: Indices) -> "Scaling":
        return Scaling(self.mean[columns], self.deviation[columns])


@dataclass(frozen=True)
class Configuration:
    """One point of the search."""

    feature_set: str
    window: int
    rank: int
    ridge: float
    weighted: bool


@dataclass(frozen=True, eq=False)
class Surrogate:
    configuration: Configuration
    events: EventRule
    experience: Experience
    feature_map: FeatureMap
    feature_scaling: Scaling
    output_scaling: Scaling
    output_median: Floats
    positions: Indices  # (L,): where in the window the features are read; 0 is the oldest sample
    encoder: Floats  # E: (rank, window × outputs)
    transition: Floats  # A: (rank, rank)
    forcing: Floats  # B: (rank, L, features)
    readout: Floats  # C: (outputs, rank)
    fitted_radius: float  # the spectral radius of A before the stability projection

    @property
    def layout(self) -> Layout:
        return self.feature_map.layout

    @property
    def window(self) -> int:
        return self.configuration.window

    @cached_property
    def memory_samples(self) -> int:
        """How far back a command still matters, to rounding."""
        slowest_s = max(max(f.memory_s or 0.0, f.run_up_s) for f in self.feature_map.features)
        return self.window + self.layout.samples_in(36 * slowest_s)

    @cached_property
    def responses(self) -> Responses:
        """The same system, taking raw features and giving engineering units."""
        forcing = self.forcing / self.feature_scaling.deviation
        return Responses(
            transition=self.transition,
            forcing=forcing,
            offset=-forcing.sum(axis=1) @ self.feature_scaling.mean,
            lags=self.window - 1 - self.positions,
            decays=self.feature_map.decays,
            readout=self.readout * self.output_scaling.deviation[:, None],
            output_offset=self.output_scaling.mean,
        )

    def encode(self, outputs: Floats) -> Floats:
        """x = E h, from the last `window` measured samples."""
        return self.encoder @ self.output_scaling.apply(outputs[-self.window :]).ravel()

    def steady_state(self, load: Floats) -> Floats:
        return self.responses.steady_state(self.feature_map.steady(load))

    def rollout(self, state: Floats, trace: FeatureTrace, origin: int, samples: int) -> Floats:
        """ŷ[origin+1 … origin+samples], open loop from x[origin] = `state`."""
        oldest = origin - self.window + 1
        changed, kicks = trace.between(oldest + 1, origin + samples)
        return self.responses.rollout(state, trace.at(oldest), changed - origin, kicks, samples)

    def rollout_record(self, record: Record) -> Floats:
        """Every sample after the record's first window, with no measurement fed back."""
        return self.rollout(
            self.encode(record.outputs[: self.window]),
            self.feature_map.trace(record.commands),
            self.window - 1,
            len(record) - self.window,
        )

    @cached_property
    def spectral_radius(self) -> float:
        return float(abs(np.linalg.eigvals(self.transition)).max())
