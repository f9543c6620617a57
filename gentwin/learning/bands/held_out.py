"""Forecasts of data that their model did not see. Calibration and evaluation work on these."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.records import Record
from gentwin.learning.bands.levels import LevelRule, RunLevel, effective_samples
from gentwin.learning.bands.rollouts import Rollouts
from gentwin.learning.modelling.folds import Fold, rows_within
from gentwin.learning.modelling.interface import Model
from gentwin.measurements.events import Events


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A record that is scored from `start` on. The samples before that are its history."""

    record: Record
    events: Events
    start: int
    model: Model
    levels: LevelRule | None = None

    def __len__(self) -> int:
        return len(self.record)

    @property
    def warm_up_samples(self) -> int:
        return self.model.warm_up_samples

    @property
    def truth(self) -> Floats:
        return self.record.outputs[self.start :]

    @property
    def scored_events(self) -> Indices:
        return np.flatnonzero(self.events.starts >= self.start)

    @cached_property
    def forecast(self) -> Floats:
        """Open loop from the record's warm-up. Only the level is renewed, before each event."""
        warm_up = self.warm_up_samples
        rollout = self.restarted(warm_up, len(self) - warm_up) - self.level_at(warm_up)
        return rollout[self.start - warm_up :] + self.level_series

    @cached_property
    def level_series(self) -> Floats:
        if self.levels is None:
            return np.broadcast_to(0.0, self.truth.shape)
        origins = np.unique([self.start, *self.events.starts[self.scored_events]])
        levels = [self.level_at(origin) for origin in origins]
        return np.repeat(levels, np.diff(origins, append=len(self)), axis=0)

    def restarted(self, origin: int, samples: int) -> Floats:
        """From the measured history before `origin`."""
        first, level = max(origin - self.model.memory_samples, 0), self.level_at(origin)
        if self.model.uses_history or samples > self.model.memory_samples:
            commands = self.record.commands[first : origin + samples]
            measured = self.record.outputs[first:origin] - level
            forecast = self.model.forecast(commands, origin - first, measured)
        else:
            forecast = self._rollouts.after(first, origin, samples)
        forecast = self.model.as_logged(forecast, self.record, origin)
        return forecast + level[None].repeat(len(forecast), axis=0)  # quicker than broadcast

    @cached_property
    def _rollouts(self) -> Rollouts:
        return Rollouts(self.model, self.record.commands)

    def level_at(self, origin: int) -> Floats:
        if self.levels is None:
            return np.zeros(self.record.outputs.shape[1])
        if origin not in self._levels_at:
            history = slice(max(origin - self.model.memory_samples, 0), origin)
            errors, weights = self.unlevelled_errors[history], self._weights[history]
            self._levels_at[origin] = self.levels.estimate(errors, weights)[0]
        return self._levels_at[origin]

    @cached_property
    def _levels_at(self) -> dict[int, Floats]:
        return {}

    @cached_property
    def unlevelled_errors(self) -> Floats:
        """Of the whole record, against what the model makes of the commands alone."""
        forecast = self.model.forecast(self.record.commands)
        return self.record.outputs - self.model.as_logged(forecast, self.record, 0)

    @cached_property
    def _weights(self) -> Floats:
        return self.levels.weights(self.events, len(self)) if self.levels else np.ones(len(self))

    def with_levels(self, levels: LevelRule | None) -> "HeldOut":
        if levels is self.levels:
            return self
        levelled = replace(self, levels=levels)
        if "unlevelled_errors" in vars(self):  # They are the same under any rule, and large.
            vars(levelled)["unlevelled_errors"] = self.unlevelled_errors
        return levelled


def held_out(
    model: Model, records: Sequence[Record], levels: LevelRule | None = None, start: int = 0
) -> list[HeldOut]:
    """Each record that outlasts the warm-up, scored from then or from `start`."""
    start = max(start, model.warm_up_samples)
    aligned = (model.aligned(record) for record in records if len(record) > start + 1)
    return [HeldOut(r, model.events.detect(r.commands), start, model, levels) for r in aligned]


def cross_fitted(
    folds: Sequence[Fold],
    records: Sequence[Record],
    levels: LevelRule | None = None,
    start: int = 0,
) -> list[HeldOut]:
    """Each fold's stretches, forecast by the model that was fitted without them."""
    found = []
    for fold in folds:
        rate_hz = fold.model.layout.rate_hz
        for record in records:
            for begin, stop in rows_within(record, fold.spans, rate_hz):
                first = max(begin - fold.model.memory_samples, 0)
                part = record.part(first, stop, rate_hz)
                found += held_out(fold.model, [part], levels, max(begin, start) - first)
    return found


def learn_levels(forecasts: Sequence[HeldOut], settle_samples: int) -> LevelRule:
    """The scatter of the holds' mean errors within runs shows how far a mean can be trusted."""
    bare = LevelRule(settle_samples, np.zeros(forecasts[0].truth.shape[1]), {})
    holds = _holds_by_run(forecasts, bare)
    squares = sum(w @ (means - w @ means / w.sum()) ** 2 for w, means in holds.values())
    freedom = max(sum(len(weights) - 1 for weights, _ in holds.values()), 1)
    rule = replace(bare, noise=np.sqrt(squares / freedom), sided=True)
    return rule.with_runs(measure_run_levels(forecasts, rule))


def measure_run_levels(forecasts: Sequence[HeldOut], rule: LevelRule) -> dict[str, RunLevel]:
    return {
        run: RunLevel(
            (weights @ means / weights.sum()).tolist(), (rule.noise / weights.sum() ** 0.5).tolist()
        )
        for run, (weights, means) in _holds_by_run(forecasts, rule).items()
    }


def _holds_by_run(
    forecasts: Sequence[HeldOut], rule: LevelRule
) -> dict[str, tuple[Floats, Floats]]:
    holds: dict[str, list[Floats]] = {}
    for held in forecasts:
        holds.setdefault(held.record.run, []).extend(_holds(held, rule))
    return {run: (np.array(rows)[:, 0], np.array(rows)[:, 1:]) for run, rows in holds.items()}


def _holds(held: HeldOut, rule: LevelRule) -> Iterator[Floats]:
    """From each event to the next: its worth in samples, then each output's mean error."""
    weights = rule.weights(held.events, len(held))
    edges = np.unique([held.start, *held.events.starts[held.scored_events], len(held)])
    for hold in map(slice, edges[:-1], edges[1:]):
        mean = weights[hold] @ held.unlevelled_errors[hold] / weights[hold].sum()
        yield np.append(effective_samples(weights[hold]), mean)
