"""Survey the processed runs, each only once, and lay them out in time."""

import zipfile
from contextlib import suppress

import numpy as np

from gentwin.common.files import atomic_path, content_key
from gentwin.learning.modelling.spans import Span
from gentwin.learning.splitting.survey import Survey, survey_run
from gentwin.learning.splitting.timeline import Timeline
from gentwin.measurements.processed import read_records
from gentwin.params import Params
from gentwin.tasks.plumbing.code_hashes import code_fingerprint
from gentwin.workspace.folders import Workspace
from gentwin.workspace.parts import Segment
from gentwin.workspace.runs import Run

_ARRAYS = ("event_samples", "event_loads", "snippets")


def survey_runs(workspace: Workspace, params: Params, runs: list[Run]) -> list[Survey]:
    """Cached, or an hourly run would read a year of logs each time."""
    return [_survey(workspace, params, run) for run in runs]


def segments_of(timeline: Timeline, runs: list[Run], rate_hz: float) -> list[Segment]:
    by_id = {run.log_id: run for run in runs}
    return [
        Segment(
            log_id=span.log_id,
            name=by_id[span.log_id].name,
            file=by_id[span.log_id].file,
            start_s=span.start / rate_hz,
            stop_s=span.stop / rate_hz,
            events=timeline.holding([span]).events,
        )
        for span in timeline.spans
    ]


def _survey(workspace: Workspace, params: Params, run: Run) -> Survey:
    settings = (params.events.model_dump(mode="json"), code_fingerprint("split"))
    key = content_key(run.file, run.file_sha256, settings)
    cache = workspace.scratch / "surveys" / f"{key}.npz"
    with (
        suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        np.load(cache) as stored,
    ):
        spans = tuple(Span(run.log_id, *edges) for edges in stored["spans"].tolist())
        arrays = (stored[name] for name in _ARRAYS)
        return Survey(run.log_id, run.name, run.arrival, run.epoch_s, spans, *arrays)
    survey = survey_run(
        read_records(workspace.processed / run.file, params.layout, phases=False),
        params.layout,
        params.events,
        log_id=run.log_id,
        name=run.name,
        arrival=run.arrival,
        epoch_s=run.epoch_s,
    )
    with atomic_path(cache) as partial:
        edges = [(span.start, span.stop) for span in survey.spans]
        np.savez(partial, spans=edges, **{name: getattr(survey, name) for name in _ARRAYS})
    return survey
