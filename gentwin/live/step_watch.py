"""Remember the steps that spoke against the twin, after their samples are gone."""

import math

from gentwin.advice.advisor import Advisor
from gentwin.advice.screening.contradictions import history_contradiction, suspect_steps
from gentwin.advice.screening.past_steps import PastStep
from gentwin.common.records import Record

_JITTER_S = 1.0  # a step found in measured power may move this far as more samples come


class StepWatch:
    """For one version. Each record that it is given is the newest part of the present stretch."""

    def __init__(self, advisor: Advisor) -> None:
        self._judge, self._layout = advisor.support.past_steps, advisor.layout
        self._window = advisor.bands.extremes.window_samples
        self._closed: list[PastStep] = []
        self._open_from_s = self._due_s = -math.inf

    @property
    def kept_samples(self) -> int:
        """What the stream must keep for no step to leave it unjudged."""
        return self._judge.span_samples + self._window + self._layout.samples_in(3 * _JITTER_S)

    def is_due(self, newest_s: float) -> bool:
        return newest_s >= self._due_s

    def warning(self, record: Record) -> str | None:
        return history_contradiction(self._suspects(record), self._layout)

    def close_old_steps(self, record: Record) -> None:
        """Those whose transients are over are never judged again."""
        window_s, suspects = self._window / self._layout.rate_hz, self._suspects(record)
        end_s = record.start_s + len(record) / self._layout.rate_hz
        edge_s = end_s - window_s - _JITTER_S
        young = [s for s in suspects if s not in self._closed and s.time_s >= edge_s - _JITTER_S]
        self._closed = [step for step in suspects if step not in young]
        self._open_from_s = min([edge_s, *(step.time_s - _JITTER_S for step in young)])
        self._due_s = end_s + window_s

    def close_all(self, record: Record) -> None:
        """At a gap, after which the clock may start over."""
        self._closed = self._suspects(record)
        self._open_from_s = self._due_s = -math.inf

    def _suspects(self, record: Record) -> list[PastStep]:
        return suspect_steps(self._judge, record, self._closed, self._open_from_s)
