"""Stretches of one log, counted in samples of its own clock."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gentwin.common.records import Record


@dataclass(frozen=True)
class Span:
    """Samples start ≤ k < stop of a log, where sample k lies at time_s = k / rate."""

    log_id: str
    start: int
    stop: int

    def __len__(self) -> int:
        return max(self.stop - self.start, 0)

    def within(self, start: float, stop: float) -> "Span":
        return replace(self, start=int(max(self.start, start)), stop=int(min(self.stop, stop)))


@dataclass(frozen=True)
class Mark:
    """A moment in one log."""

    log_id: str
    time_s: float


def span_of(log_id: str, record: Record, rate_hz: float) -> Span:
    start = round(record.start_s * rate_hz)
    return Span(log_id, start, start + len(record))


def subtract(spans: Iterable[Span], removed: Iterable[Span]) -> list[Span]:
    kept = list(spans)
    for hole in removed:
        kept = [
            piece
            for span in kept
            for piece in (
                (span.within(span.start, hole.start), span.within(hole.stop, span.stop))
                if span.log_id == hole.log_id and len(span.within(hole.start, hole.stop))
                else (span,)
            )
            if len(piece)
        ]
    return kept


def join_records(records: Sequence[Record], rate_hz: float) -> list[Record]:
    """In order within each run, with those that follow on without a gap made one."""
    order = {run: place for place, run in enumerate(dict.fromkeys(r.run for r in records))}
    joined: list[Record] = []
    for record in sorted(records, key=lambda record: (order[record.run], record.start_s)):
        last = joined[-1] if joined and joined[-1].run == record.run else None
        if last and span_of("", last, rate_hz).stop == span_of("", record, rate_hz).start:
            phases = [r.phase_extremes for r in (last, record) if r.phase_extremes is not None]
            joined[-1] = replace(
                last,
                outputs=np.concatenate([last.outputs, record.outputs]),
                commands=np.concatenate([last.commands, record.commands]),
                phase_extremes=np.concatenate(phases) if len(phases) == 2 else None,
            )
        else:
            joined.append(record)
    return joined


def cut_records(records: Sequence[Record], span: Span, rate_hz: float) -> list[Record]:
    """What the records of the span's log hold within it."""
    pieces = []
    for record in records:
        whole = span_of(span.log_id, record, rate_hz)
        if len(part := whole.within(span.start, span.stop)):
            piece = record.part(part.start - whole.start, part.stop - whole.start, rate_hz)
            pieces.append(replace(piece, start_s=part.start / rate_hz, run=span.log_id))
    return pieces
