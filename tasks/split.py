"""Divide the processed runs among training, tuning, calibration and test."""

from gentwin.params import Params
from gentwin.splitting.division import divide
from gentwin.splitting.survey import survey_run
from gentwin.store.files import write_document
from gentwin.store.parts import Segment, write_part
from gentwin.store.processed import read_records
from gentwin.store.runs import read_runs
from gentwin.store.workspace import Workspace


def run(workspace: Workspace, params: Params) -> None:
    layout = params.layout
    runs = {run.log_id: run for run in read_runs(workspace.runs_file)}
    surveys = [
        survey_run(
            read_records(workspace.processed / run.file, layout),
            layout,
            params.events,
            log_id=run.log_id,
            name=run.name,
            arrival=run.arrival,
            epoch_s=run.epoch_s,
        )
        for run in runs.values()
    ]
    division = divide(
        surveys, params.split, rate_hz=layout.rate_hz, lead_in=max(params.model.window_samples)
    )
    for part, timeline in division.parts.items():
        segments = [
            Segment(
                log_id=span.log_id,
                name=runs[span.log_id].name,
                file=runs[span.log_id].file,
                start_s=span.start / layout.rate_hz,
                stop_s=span.stop / layout.rate_hz,
                events=timeline.holding([span]).events,
            )
            for span in timeline.spans
        ]
        write_part(workspace, part, segments)
        print(f"{part}: {timeline.samples / layout.rate_hz:,.0f} s, {timeline.events} events")
    for note in division.notes:
        print(note)
    write_document(
        workspace.split_file("summary"),
        {
            "separate_test": division.separate_test,
            "simulated": any(run.simulated for run in runs.values()),
            "notes": division.notes,
        },
    )
