"""Everything that is measured of one model on one set of records."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from gentwin.bands.table import BandTable
from gentwin.evaluation.coverage import CoverageReport, measure_coverage
from gentwin.records import Layout, Record
from gentwin.surrogate.accuracy import Accuracy, Yardstick
from gentwin.surrogate.model import Surrogate

Rmse = dict[str, dict[str, float]]  # by measure (overall, event, peak, rate), then by output


@dataclass(frozen=True)
class Scores:
    rmse: Rmse
    constant_rmse: Rmse  # of a forecast that stays at the training mean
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


def score(
    model: Surrogate, bands: BandTable, records: Sequence[Record], event_decay_s: float
) -> Scores:
    yardstick = yardstick_for(model, records, event_decay_s)
    accuracy = yardstick.score([model.rollout_record(record) for record in yardstick.records])
    return Scores(
        rmse=named(accuracy, model.layout),
        constant_rmse=named(yardstick.score_constant(model.output_scaling.mean), model.layout),
        coverage=measure_coverage(model, bands, records, event_decay_s),
    )


def compare(
    candidate: Surrogate,
    rival: Surrogate,
    version: int,
    records: Sequence[Record],
    event_decay_s: float,
) -> Comparison | None:
    """Both are scored on the same samples with the same weights. None if there is no event."""
    skip = max(candidate.window, rival.window)
    yardstick = yardstick_for(candidate, records, event_decay_s, skip)
    starts = [candidate.events.detect(record.commands).starts for record in yardstick.records]
    events = sum(int((found >= skip).sum()) for found in starts)
    if not events:
        return None
    ours, theirs = (
        candidate.layout.by_output(
            yardstick.score([model.rollout_record(record) for record in yardstick.records]).event
        )
        for model in (candidate, rival)
    )
    return Comparison(version, events, ours, theirs)


def yardstick_for(
    model: Surrogate, records: Sequence[Record], event_decay_s: float, skip: int | None = None
) -> Yardstick:
    return Yardstick(
        records,
        model.events,
        skip=skip or model.window,
        median=model.output_median,
        rate_hz=model.layout.rate_hz,
        event_decay_s=event_decay_s,
    )


def named(accuracy: Accuracy, layout: Layout) -> Rmse:
    return {measure: layout.by_output(values) for measure, values in asdict(accuracy).items()}
