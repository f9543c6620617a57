"""The identified surrogate: x[k+1] = A x[k] + B ψ[k], ŷ[k] = C x[k], x = E h."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.records import Layout
from gentwin.learning.hankel.features import FeatureMap, FeatureTrace
from gentwin.learning.hankel.responses import Responses
from gentwin.learning.modelling.choice import Configuration
from gentwin.learning.modelling.interface import Model, StepForecaster
from gentwin.learning.modelling.training_range import TrainingRange
from gentwin.measurements.events import change_samples


@dataclass(frozen=True, eq=False)
class Scaling:
    """Standardisation by training statistics."""

    mean: Floats
    deviation: Floats

    def apply(self, values: Floats) -> Floats:
        return (values - self.mean) / self.deviation

    def __getitem__(self, columns: Indices) -> "Scaling":
        return Scaling(self.mean[columns], self.deviation[columns])


@dataclass(frozen=True, eq=False)
class Surrogate(Model):
    kind = "hankel"

    configuration: Configuration
    training_range: TrainingRange
    feature_map: FeatureMap
    feature_scaling: Scaling
    output_scaling: Scaling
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

    @property
    def warm_up_samples(self) -> int:
        return self.window

    @property
    def memory_samples(self) -> int:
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

    def forecast(self, commands: Floats, past: int = 0, measured: Floats | None = None) -> Floats:
        trace = self.feature_map.trace(commands)
        if measured is not None:
            return self.rollout(self.encode(measured), trace, past - 1, len(commands) - past)
        return self.rollout(self.steady_state(commands[0]), trace, -1, len(commands))[past:]

    def settled(self, loads: Floats) -> Floats:
        return self.responses.steady_outputs(self.feature_map.steady_each(loads))

    def step_forecaster(
        self, commands: Floats, measured: Floats | None, samples: int
    ) -> StepForecaster:
        """Each step adds its kick's response to the forecast of no step: one matrix product."""
        present, past = commands[-1], len(commands)
        holding = np.vstack([commands, np.broadcast_to(present, (samples, len(present)))])
        table = self.responses.kick_table(samples)
        table = table[:, np.minimum(np.arange(samples), table.shape[1] - 1)]
        responses = np.vstack([table, self.forecast(holding, past, measured)[None]])
        responses = responses.transpose(0, 2, 1).reshape(len(responses), -1)
        changed = change_samples(commands)
        changes = np.vstack([commands[changed] - commands[changed - 1], 0 * present])
        run_up = self.feature_map.run_ups(np.append(changed, past), changes)[-1]

        def forecast_steps(targets: Floats) -> Floats:
            kicks = self.feature_map.kicks(np.broadcast_to(present, targets.shape), targets, run_up)
            outputs = np.column_stack([kicks, np.ones(len(kicks))]) @ responses
            return np.reshape(outputs, (len(targets), -1, samples))

        return forecast_steps

    @cached_property
    def spectral_radius(self) -> float:
        return float(abs(np.linalg.eigvals(self.transition)).max())
