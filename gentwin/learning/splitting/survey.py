"""The little that splitting needs to know of a run, so that runs are read one at a time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.records import Layout, Record
from gentwin.learning.modelling.spans import Span, span_of
from gentwin.measurements.events import fit_event_rule
from gentwin.params.model import EventsParams

SNIPPET_SAMPLES = 48


@dataclass(frozen=True, eq=False)
class Survey:
    log_id: str
    name: str
    arrival: int
    epoch_s: float | None
    spans: tuple[Span, ...]
    event_samples: Indices
    event_loads: Floats  # (events, commands): per unit, after each event
    snippets: Floats  # (events, samples, outputs): the outputs just before each event

    @property
    def arrival_order(self) -> tuple[int, list[str], str]:
        """By arrival, then by name, with run2 before run10."""
        parts = re.split(r"([0-9]+)", self.name.casefold())
        return self.arrival, [p.zfill(20) if p.isdigit() else p for p in parts], self.log_id


def survey_run(
    records: Sequence[Record],
    layout: Layout,
    events: EventsParams,
    *,
    log_id: str,
    name: str,
    arrival: int,
    epoch_s: float | None,
) -> Survey:
    """Events are found by the run's own scale, so that no run bears on how another is counted."""
    bases = [channel.base for channel in layout.commands]
    spans = tuple(span_of(log_id, record, layout.rate_hz) for record in records)
    samples = [np.zeros(0, np.int64)]
    loads = [np.zeros((0, len(bases)))]
    snippets = [np.zeros((0, SNIPPET_SAMPLES, len(layout.outputs)))]
    if records:
        rule = fit_event_rule([record.commands for record in records], bases, **events.model_dump())
        for record, span in zip(records, spans, strict=True):
            found = rule.detect(record.commands)
            rows = found.starts[:, None] + np.arange(-SNIPPET_SAMPLES, 0)
            samples.append(found.starts + span.start)
            loads.append(found.after / bases)
            snippets.append(record.outputs[np.maximum(rows, 0)])
    return Survey(
        log_id,
        name,
        arrival,
        epoch_s,
        spans,
        np.concatenate(samples),
        np.concatenate(loads),
        np.concatenate(snippets),
    )
