"""Everything that is measured of one model on one set of records."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

import numpy as np

from gentwin.common.records import Layout
from gentwin.learning.bands.band import Band
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.evaluation.coverage import CoverageReport, measure_coverage
from gentwin.learning.modelling.accuracy import Accuracy, Yardstick
from gentwin.learning.modelling.interface import Model

Rmse = dict[str, dict[str, float]]  # by measure (overall, event, peak, rate), then by output


@dataclass(frozen=True)
class Scores:
    rmse: Rmse
    constant_rmse: Rmse  # of a forecast that stays at the training mean, but for the level
    coverage: CoverageReport
    swing_error: dict[str, float] = field(default_factory=dict)  # of a generator set


@dataclass(frozen=True)
class Comparison:
    """Event RMSE of the candidate and of an earlier version, on data that chose neither."""

    version: int
    events: int
    candidate: dict[str, float]
    rival: dict[str, float]

    @property
    def ratios(self) -> dict[str, float]:
        return {name: ratio(value, self.rival[name]) for name, value in self.candidate.items()}


def ratio(value: float, reference: float) -> float:
    return value / reference if reference > 0 else float("nan")


def score(
    model: Model, forecasts: Sequence[HeldOut], band: Band | Sequence[Band], event_decay_s: float
) -> Scores:
    ours, constant = accuracies(model, forecasts, event_decay_s)
    return Scores(
        rmse=named(ours, model.layout),
        constant_rmse=named(constant, model.layout),
        coverage=measure_coverage(forecasts, band, event_decay_s),
        swing_error=swing_errors(forecasts, model.layout, event_decay_s),
    )


def swing_errors(
    forecasts: Sequence[HeldOut], layout: Layout, event_decay_s: float
) -> dict[str, float]:
    """After the larger half of the steps: the RMS error over the output's own RMS movement.

    A model that has only learnt the droop beats a constant forecast, and fails here.
    """
    rows, decay_samples = [], event_decay_s * layout.rate_hz
    for held in forecasts if layout.is_generator_set else ():
        events, stops = held.events, held.events.stops(len(held))
        for event in held.scored_events:
            start, stop = events.starts[event], stops[event]
            weights = np.exp(-np.arange(stop - start) / decay_samples)
            truth, outputs = held.record.outputs[start:stop], held.record.outputs
            errors = held.forecast[start - held.start : stop - held.start] - truth
            moves = truth - outputs[max(start - round(decay_samples / 4) - 1, 0) : start].mean(
                axis=0
            )
            rows.append((events.magnitudes[event], weights @ errors**2, weights @ moves**2))
    if not rows:
        return {}
    _, errors, moves = zip(*sorted(rows, key=lambda row: row[0])[len(rows) // 2 :], strict=True)
    return layout.by_output(np.sqrt(np.sum(errors, axis=0) / np.sum(moves, axis=0)))


def accuracies(
    model: Model, forecasts: Sequence[HeldOut], event_decay_s: float
) -> tuple[Accuracy, Accuracy]:
    """Of the forecasts, and of a constant one that gets their level too."""
    yardstick = _yardstick(model, forecasts, event_decay_s)
    constants = [model.training_range.mean + held.level_series for held in forecasts]
    return yardstick.score([held.forecast for held in forecasts]), yardstick.score(constants)


def compare(
    model: Model,
    ours: Sequence[HeldOut],
    theirs: Sequence[HeldOut],
    version: int,
    event_decay_s: float,
) -> Comparison | None:
    """Two forecasts of the same samples, under the same weights. None if there is no event."""
    events = sum(len(held.scored_events) for held in ours)
    if not events:
        return None
    yardstick = _yardstick(model, ours, event_decay_s)
    candidate, rival = (
        model.layout.by_output(yardstick.score([held.forecast for held in forecasts]).event)
        for forecasts in (ours, theirs)
    )
    return Comparison(version, events, candidate, rival)


def _yardstick(model: Model, forecasts: Sequence[HeldOut], event_decay_s: float) -> Yardstick:
    return Yardstick(
        [held.record for held in forecasts],
        [held.start for held in forecasts],
        model.training_range,
        rate_hz=model.layout.rate_hz,
        event_decay_s=event_decay_s,
    )


def named(accuracy: Accuracy, layout: Layout) -> Rmse:
    return {measure: layout.by_output(values) for measure, values in asdict(accuracy).items()}
