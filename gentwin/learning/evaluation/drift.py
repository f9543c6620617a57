"""Tell from a champion's errors whether the machine has changed, when, and in what way.

More noise leaves the forecast right on average, and wider bands mend it. A changed response leaves
errors that follow the load steps, and only a new model mends that.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.wording import channel_noun, percent
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.evaluation.coverage import Coverage
from gentwin.learning.evaluation.gate_wording import gate_subject
from gentwin.learning.evaluation.scores import Scores
from gentwin.params.model import GatesParams

Conclusion = Literal["healthy", "recalibrate", "retrain", "inconclusive"]

FEWEST_EVENTS = 10
_LAGS = 30
# A change is sought at every event of every check, so its threshold is far above the usual 2.
_CHANGE_T = 4.5
STANDARD_ERRORS = 2.5
_INTERVAL_STRETCH = 1.3  # turns a 95 % interval into a 99 % one
# Errors that follow the steps matter once they add this share to the held-out mean square error.
_SYSTEMATIC_SHARE = 0.25
# One band table is this far off in a part of the transient by the chance of its own calibration.
_GROUP_ALLOWANCE = 0.07
_TOO_WIDE_MISSES = 0.1  # of the target's share of misses


@dataclass(frozen=True, eq=False)
class EventErrors:
    records: Indices  # which record each event is in
    starts: Indices
    errors: Floats  # (events, lags, outputs): signed; NaN after the next event has begun
    causes: Floats  # (events, regressors): 1, the step, and the load after it
    half_widths: Floats  # at the same samples as the errors
    moves: Floats  # of the forecast since the event began, at those samples too

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, events: slice) -> "EventErrors":
        return EventErrors(*(values[events] for values in vars(self).values()))


@dataclass(frozen=True)
class ErrorParts:
    """Mean squares after events, in the output's unit squared."""

    total: float
    systematic: float  # the part that the steps predict, by leave-one-out regression
    systematic_error: float  # its standard error


def event_errors(forecasts: Sequence[HeldOut], bands: Calibration) -> EventErrors:
    lags = np.unique(np.linspace(0, 2 * bands.settle_samples / 3, _LAGS).astype(int))
    parts = []
    for number, held in enumerate(forecasts):
        events, scored = held.events, held.scored_events
        if len(scored):
            rows = events.starts[scored, None] + lags
            inside = rows < events.stops(len(held))[scored, None]
            sampled = (held.truth - held.forecast)[np.where(inside, rows - held.start, 0)]
            forecast = held.forecast[np.where(inside, rows - held.start, 0)]
            steps, loads = events.changes[scored], events.after[scored, :1]
            parts.append(
                (
                    np.full(len(scored), number),
                    events.starts[scored],
                    np.where(inside[..., None], sampled, np.nan),
                    np.column_stack([np.ones(len(steps)), steps, loads]),
                    bands.band.half_widths(events, len(held))[np.where(inside, rows, 0)],
                    np.where(inside[..., None], forecast - forecast[:, :1], np.nan),
                )
            )
    if not parts:
        none = np.zeros(0, np.int64)
        empty = np.zeros((0, 1, len(bands.band.quiet)))
        return EventErrors(none, none, empty, np.zeros((0, 1)), empty, empty)
    return EventErrors(*map(np.concatenate, zip(*parts, strict=True)))


def error_parts(found: EventErrors) -> list[ErrorParts]:
    """One for each output."""
    gains = np.full(found.errors.shape, np.nan)
    for lag in range(found.errors.shape[1]):
        present = ~np.isnan(found.errors[:, lag, 0])
        causes, errors = found.causes[present], found.errors[present, lag]
        if len(causes) >= 2 * causes.shape[1]:
            inverse = np.linalg.pinv(causes)
            leverage = np.minimum(np.einsum("ij,ji->i", causes, inverse), 0.99)
            left_out = (errors - causes @ (inverse @ errors)) / (1 - leverage[:, None])
            gains[present, lag] = errors**2 - left_out**2
    if np.isnan(gains).all():
        return [ErrorParts(np.nan, np.nan, np.nan)] * found.errors.shape[-1]
    per_event, totals = np.nanmean(gains, axis=1), np.nanmean(found.errors**2, axis=1).mean(axis=0)
    spreads = per_event.std(axis=0, ddof=1) / np.sqrt(len(found))
    return [
        ErrorParts(*row) for row in np.array([totals, per_event.mean(axis=0), spreads]).T.tolist()
    ]


def latest_change(found: EventErrors) -> int:
    """The first event of the newest stretch within which the errors' size does not shift."""
    sizes = np.log(np.nanmean((found.errors / found.half_widths) ** 2, axis=(1, 2)) + 1e-12)
    first = 0
    while (count := len(sizes) - first) >= 2 * FEWEST_EVENTS:
        centred = sizes[first:] - sizes[first:].mean()
        before = np.arange(FEWEST_EVENTS, count - FEWEST_EVENTS + 1)
        explained = centred.cumsum()[before - 1] ** 2 * count / (before * (count - before))
        unexplained = (centred @ centred - explained.max()) / (count - 2)
        # Student's t has heavier tails than the normal, markedly so for few events.
        threshold = _CHANGE_T * (1 + (_CHANGE_T**2 + 1) / (4 * (count - 2)))
        if explained.max() <= threshold**2 * unexplained:
            break
        first += int(before[explained.argmax()])
    return first


def conclude(
    scores: Scores,
    now: dict[str, ErrorParts],
    held_out: dict[str, ErrorParts],
    target: float,
    gates: GatesParams,
) -> tuple[Conclusion, list[str]]:
    """A finding counts only where sampling noise cannot explain it."""
    if reasons := list(_changed_responses(now, held_out)):
        return "retrain", reasons
    if reasons := list(_wrong_coverage(scores, target, gates)):
        return "recalibrate", [
            *reasons,
            "The errors do not follow the steps, so the model still fits.",
        ]
    coverage = scores.coverage.overall.joint_coverage
    return "healthy", [
        f"{percent(coverage)} of the readings lay inside the forecast band, which is as expected."
    ]


def _changed_responses(now: dict[str, ErrorParts], then: dict[str, ErrorParts]) -> Iterator[str]:
    for name, parts in now.items():
        added = parts.systematic - max(then[name].systematic, 0.0)
        noise = STANDARD_ERRORS * np.hypot(parts.systematic_error, then[name].systematic_error)
        if added > max(_SYSTEMATIC_SHARE * then[name].total, noise):
            yield (
                f"The response of {channel_noun(name)} has changed: the error after steps is "
                f"{(parts.total / then[name].total) ** 0.5:.1f} times what it was in the twin's "
                f"test, and {100 * parts.systematic / parts.total:.0f} % of it repeats from step "
                "to step."
            )


def _wrong_coverage(scores: Scores, target: float, gates: GatesParams) -> Iterator[str]:
    def bounds(found: Coverage) -> Floats:
        reach = np.array(found.interval) - found.joint_coverage
        return np.asarray(found.joint_coverage + _INTERVAL_STRETCH * reach)

    overall = scores.coverage.overall
    floors = {"joint_coverage": (overall, gates.min_joint_coverage)} | {
        f"event_type_coverage[{name}]": (found, gates.min_event_type_coverage)
        for name, found in scores.coverage.by_event_type.items()
        if found.events >= gates.event_type_min_events
    }
    floors |= {
        f"transient_coverage[{name}]": (found, gates.min_transient_coverage - _GROUP_ALLOWANCE)
        for name, found in scores.coverage.by_group.items()
        if found.events >= gates.event_type_min_events
    }
    for gate, (found, floor) in floors.items():
        if bounds(found)[1] < floor:
            share = percent(found.joint_coverage)
            yield f"{gate_subject(gate)} is {share}, clearly under {percent(floor)}."
    if 1 - bounds(overall)[0] < _TOO_WIDE_MISSES * (1 - target):
        share = percent(overall.joint_coverage)
        yield f"{gate_subject('joint_coverage')} is {share}, so the bands are needlessly wide."
