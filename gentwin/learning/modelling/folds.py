"""Cut the data into folds, so that each event can be forecast by a model that did not see it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.records import Record
from gentwin.learning.modelling.interface import Model
from gentwin.learning.modelling.spans import Span, span_of
from gentwin.measurements.events import EventRule

Spans = tuple[Span, ...]


@dataclass(frozen=True, eq=False)
class Fold:
    spans: Spans
    model: Model  # fitted without those spans


def cut_folds(
    records: Sequence[Record], rule: EventRule, count: int | None, rate_hz: float
) -> list[Spans]:
    """Whole runs where there are enough of them, or else blocks that end just before an event.

    The folds hold every sample once. Records of one run must not overlap in time.
    """
    starts = [rule.detect(record.commands).starts for record in records]
    by_run: Counter[str] = Counter()
    for record, found in zip(records, starts, strict=True):
        by_run[record.run] += len(found)
    total, spans = by_run.total(), [span_of(r.run, r, rate_hz) for r in records]
    # Each fold's model lacks a share of the data, and errs the more for it the less there is.
    count = min(count or (total if total <= 30 else 10 if total <= 100 else 5), total)
    folds: list[list[Span]] = [[] for _ in range(count)]
    # Without a run that holds most events, the rest would say little about the final model.
    if len(+by_run) >= 3 and 2 * max(by_run.values()) <= total:
        held = np.zeros(count)
        for run, events in by_run.most_common():
            emptiest = int(held.argmin()) if events else 0
            held[emptiest] += events
            folds[emptiest] += [span for span in spans if span.log_id == run]
    else:
        earlier, lead = 0, 2 * round(max(record.row_samples(rate_hz) for record in records) - 1)
        for span, found in zip(spans, starts, strict=True):
            numbers = (earlier + np.arange(max(len(found), 1))) * count // total
            changed = np.flatnonzero(np.diff(numbers)) + 1
            # A slow log dates a step only to within a row, so the cut comes before that.
            leads = np.minimum(lead, np.diff(found)[changed - 1] // 2)
            edges = [span.start, *(span.start + found[changed] - leads).tolist(), span.stop]
            for place, number in enumerate(numbers[[0, *changed]]):
                folds[min(number, count - 1)].append(span.within(*edges[place : place + 2]))
            earlier += len(found)
    return [tuple(fold) for fold in folds if fold]


def rows_within(record: Record, spans: Spans, rate_hz: float) -> Iterator[tuple[int, int]]:
    """The start and stop of each stretch of the record that lies in one of the spans."""
    whole = span_of(record.run, record, rate_hz)
    for span in spans:
        if span.log_id == record.run and len(part := whole.within(span.start, span.stop)):
            yield part.start - whole.start, part.stop - whole.start
