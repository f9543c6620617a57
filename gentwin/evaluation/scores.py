"""Everything that is measured of one model on one set of records."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from gentwin.bands.band import Band
from gentwin.bands.held_out import HeldOut
from gentwin.evaluation.coverage import CoverageReport, measure_coverage
from gentwin.modelling.accuracy import Accuracy, Yardstick
from gentwin.modelling.interface import Model
from gentwin.records import Layout

Rmse = dict[str, dict[str, float]]  # by measure (overall, event, peak, rate), then by output


@dataclass(frozen=True)
class Scores:
    rmse: Rmse
    constant_rmse: Rmse  # of a forecast that stays at the training mean, but for the level
    coverage: CoverageReport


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


def score(model: Model, forecasts: Sequence[HeldOut], band: Band, event_decay_s: float) -> Scores:
    ours, constant = accuracies(model, forecasts, event_decay_s)
    return Scores(
        rmse=named(ours, model.layout),
        constant_rmse=named(constant, model.layout),
        coverage=measure_coverage(forecasts, band, event_decay_s),
    )


def accuracies(
    model: Model, forecasts: Sequence[HeldOut], event_decay_s: float
) -> tuple[Accuracy, Accuracy]:
    """Of the forecasts, and of a constant one that gets their level too."""
    yardstick = _yardstick(model, forecasts, event_decay_s)
    constants = [model.experience.mean + held.level_series for held in forecasts]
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
        model.experience,
        rate_hz=model.layout.rate_hz,
        event_decay_s=event_decay_s,
    )


def named(accuracy: Accuracy, layout: Layout) -> Rmse:
    return {measure: layout.by_output(values) for measure, values in asdict(accuracy).items()}
