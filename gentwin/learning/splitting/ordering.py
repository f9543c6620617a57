"""All logs as one timeline, and the part of it that lies after a given moment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from gentwin.common.errors import InputError, NotEnoughDataError
from gentwin.common.wording import counted
from gentwin.learning.modelling.spans import Mark, Span
from gentwin.learning.splitting.overlap import remove_overlaps
from gentwin.learning.splitting.survey import Survey
from gentwin.learning.splitting.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Logs:
    timeline: Timeline
    surveys: Mapping[str, Survey]  # by log
    rate_hz: float
    notes: tuple[str, ...]

    def since_mark(self, timeline: Timeline, mark: Mark) -> Timeline:
        """All of `timeline` if the marked log is no longer there."""
        return self._since(timeline, mark.log_id, round(mark.time_s * self.rate_hz))

    def after(self, timeline: Timeline, used: Sequence[Span]) -> Timeline:
        """What is newer than all of `used`."""
        order = {span.log_id: place for place, span in enumerate(self.timeline.spans)}
        known = [
            (order[span.log_id], span.stop, span.log_id) for span in used if span.log_id in order
        ]
        return self._since(timeline, max(known)[2], max(known)[1]) if known else timeline

    def since_stated(self, timeline: Timeline, since: datetime | str) -> Timeline:
        """From a log's name, or from a time. A time without a zone is UTC, as stamps are."""
        if isinstance(since, str):
            named = [
                span for span in self.timeline.spans if self.surveys[span.log_id].name == since
            ]
            if not named:
                raise NotEnoughDataError(
                    f"split.since names {since}, and no such log has been accepted. Add it, or "
                    "correct params.yaml."
                )
            return self._since(timeline, named[-1].log_id, min(span.start for span in named))
        unix_s = since.replace(tzinfo=since.tzinfo or UTC).timestamp()
        stamped = [
            (s, e) for s in self.timeline.spans if (e := self.surveys[s.log_id].epoch_s) is not None
        ]
        if not stamped:
            raise InputError(
                "split.since in params.yaml is a time, and no log has absolute time stamps. Give "
                "the name of the first log after the change instead."
            )
        for span, epoch_s in stamped:
            if (sample := round((unix_s - epoch_s) * self.rate_hz)) < span.stop:
                return self._since(timeline, span.log_id, sample)
        return self.after(timeline, [stamped[-1][0]])

    def _since(self, timeline: Timeline, log_id: str, sample: int) -> Timeline:
        order = list(dict.fromkeys(span.log_id for span in self.timeline.spans))
        if log_id not in order:
            return timeline
        later = set(order[order.index(log_id) :])
        spans = (
            span.within(sample, span.stop) if span.log_id == log_id else span
            for span in timeline.spans
            if span.log_id in later
        )
        return timeline.holding([span for span in spans if len(span)])


def lay_out(surveys: Sequence[Survey], rate_hz: float, lead_in: int) -> Logs:
    kept, overlaps = remove_overlaps(surveys, rate_hz)
    notes = [
        f"{o.samples / rate_hz:g} s of {o.repeat.name} repeat {o.original.name} and count once."
        for o in overlaps
    ]
    ordered = _in_time_order([survey for survey in surveys if kept[survey.log_id]], kept, rate_hz)
    spans = [span for survey in ordered for span in kept[survey.log_id]]
    if short := [span for span in spans if len(span) <= lead_in + 1]:
        notes.append(f"Too short to use: {counted(len(short), 'unbroken recording')}.")
    timeline = Timeline(
        [span for span in spans if len(span) > lead_in + 1],
        {survey.log_id: survey.event_samples for survey in surveys},
        lead_in,
    )
    return Logs(timeline, {survey.log_id: survey for survey in surveys}, rate_hz, tuple(notes))


def _in_time_order(
    surveys: Sequence[Survey], kept: Mapping[str, Sequence[Span]], rate_hz: float
) -> list[Survey]:
    """Runs with absolute time stamps swap places among themselves; the others keep theirs."""
    arrived = sorted(surveys, key=lambda survey: survey.arrival_order)
    stamped = iter(
        sorted(
            (survey for survey in arrived if survey.epoch_s is not None),
            key=lambda survey: (survey.epoch_s or 0) + kept[survey.log_id][0].start / rate_hz,
        )
    )
    return [survey if survey.epoch_s is None else next(stamped) for survey in arrived]
