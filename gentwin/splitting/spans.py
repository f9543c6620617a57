"""Stretches of one log, counted in samples of its own clock."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from gentwin.records import Record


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


def cut_records(records: Sequence[Record], span: Span, rate_hz: float) -> list[Record]:
    """What the records of the span's log hold within it."""
    pieces = []
    for record in records:
        whole = span_of(span.log_id, record, rate_hz)
        if len(part := whole.within(span.start, span.stop)):
            rows = slice(part.start - whole.start, part.stop - whole.start)
            pieces.append(Record(record.outputs[rows], record.commands[rows], part.start / rate_hz))
    return pieces
