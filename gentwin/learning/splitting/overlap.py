"""Find samples that two exports share, so that a test never repeats the training data."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Flags, Indices
from gentwin.learning.modelling.spans import Span, subtract
from gentwin.learning.splitting.survey import Survey

# Two exports of one signal differ by at most half a sample's shift. Two runs of one load profile
# differ by their noise, which is a sample-to-sample change or more.
_SAME_SIGNAL = 0.6
_LOAD_DECIMALS = 3
# How far two recorders of one machine may disagree.
_CLOCK_SKEW_S = 2.0
_SAME_LOAD_PU = 0.02


@dataclass(frozen=True)
class Overlap:
    repeat: Survey
    original: Survey
    samples: int


def remove_overlaps(
    surveys: Sequence[Survey], rate_hz: float
) -> tuple[dict[str, list[Span]], list[Overlap]]:
    """The spans that each log adds to those that arrived before it.

    The first arrival keeps shared samples, so that what a version recorded as used stays true.
    """
    kept: dict[str, list[Span]] = {}
    overlaps = []
    earlier: list[Survey] = []
    by_load: dict[bytes, list[tuple[Survey, int]]] = defaultdict(list)
    for survey in sorted(surveys, key=lambda survey: survey.arrival_order):
        spans = list(survey.spans)
        shifts = [*_clock_shifts(survey, earlier, rate_hz), *_content_shifts(survey, by_load)]
        for original, shift in shifts:
            before = sum(map(len, spans))
            shared = (Span(survey.log_id, s.start - shift, s.stop - shift) for s in original.spans)
            spans = subtract(spans, shared)
            if removed := before - sum(map(len, spans)):
                overlaps.append(Overlap(survey, original, removed))
        kept[survey.log_id] = spans
        earlier.append(survey)
        for event in range(len(survey.event_samples)):
            by_load[_load_key(survey, event)].append((survey, event))
    return kept, overlaps


def _clock_shifts(
    survey: Survey, earlier: Sequence[Survey], rate_hz: float
) -> Iterator[tuple[Survey, int]]:
    for other in earlier:
        if survey.epoch_s is not None and other.epoch_s is not None:
            shift = round((survey.epoch_s - other.epoch_s) * rate_hz)
            if not _loads_contradict(survey, other, shift, max(_CLOCK_SKEW_S * rate_hz, 2)):
                yield other, shift


def _loads_contradict(survey: Survey, other: Survey, shift: int, reach: float) -> bool:
    """A recorder whose clock was never set stamps different runs with one time."""
    moved = survey.event_samples + shift
    shared = np.flatnonzero(_within(moved, other))
    agreeing = sum(
        np.any(
            (abs(other.event_samples - moved[event]) <= reach)
            & (abs(other.event_loads - survey.event_loads[event]) < _SAME_LOAD_PU).all(axis=1)
        )
        for event in shared
    )
    return bool(len(shared) >= 3 and 2 * agreeing < len(shared))


def _within(samples: Indices, survey: Survey) -> Flags:
    inside = np.zeros(len(samples), dtype=bool)
    for span in survey.spans:
        inside |= (samples >= span.start) & (samples < span.stop)
    return inside


def _content_shifts(
    survey: Survey, by_load: dict[bytes, list[tuple[Survey, int]]]
) -> Iterator[tuple[Survey, int]]:
    """Shifts at which most shared events have the same load and the same noise before them."""
    votes: Counter[tuple[Survey, int]] = Counter()
    for event, snippet in enumerate(survey.snippets):
        candidates = by_load.get(_load_key(survey, event))
        if not candidates:
            continue
        others = np.array([other.snippets[index] for other, index in candidates])
        differences = np.min(
            [
                abs(others[:, lead : len(snippet) - 2 + lead] - snippet[1:-1]).mean(axis=1)
                for lead in range(3)
            ],
            axis=0,
        )
        wiggle = abs(np.diff(snippet, axis=0)).mean(axis=0)
        for match in np.flatnonzero((differences < _SAME_SIGNAL * wiggle).all(axis=1)):
            other, index = candidates[match]
            votes[other, int(other.event_samples[index] - survey.event_samples[event])] += 1
    for (other, shift), _ in votes.most_common():
        agreeing = sum(votes[other, shift + near] for near in (-1, 0, 1))
        if 2 * agreeing > _within(survey.event_samples + shift, other).sum():
            yield other, shift


def _load_key(survey: Survey, event: int) -> bytes:
    return bytes((survey.event_loads[event].round(_LOAD_DECIMALS) + 0.0).tobytes())
