"""Divide the processed runs among training, tuning, calibration and test."""

from gentwin.common.files import write_document
from gentwin.common.wording import counted
from gentwin.learning.splitting.division import divide, divide_for_recalibration
from gentwin.learning.splitting.ordering import lay_out
from gentwin.params import Params
from gentwin.tasks.plumbing.surveys import segments_of, survey_runs
from gentwin.workspace.folders import Workspace
from gentwin.workspace.inputs import read_input, read_window
from gentwin.workspace.parts import used_spans, write_part
from gentwin.workspace.registry import Registry
from gentwin.workspace.runs import read_runs

_PURPOSES = {
    "train": "To learn from",
    "tune": "To choose settings",
    "calibration": "To size the bands",
    "test": "To test on",
}


def run(workspace: Workspace, params: Params) -> None:
    rate_hz, runs = params.layout.rate_hz, read_runs(workspace.runs_file)
    window = read_window(workspace)
    logs = lay_out(survey_runs(workspace, params, runs), rate_hz, max(params.model.window_samples))
    # A physics model needs few steps, and only a generator set has one.
    few = params.gates.min_test_events if params.layout.is_generator_set else None
    few = few if params.split.cross_fit else None
    if frozen := read_input(workspace, "frozen")["version"]:
        used = used_spans(Registry(workspace).version(frozen).manifest["data"], rate_hz)
        division = divide_for_recalibration(logs, params.split, used, window.calibrate_since, few)
    else:
        division = divide(logs, params.split, window.train_since, few)
    for part, timeline in division.parts.items():
        write_part(workspace, part, segments_of(timeline, runs, rate_hz))
        if timeline.spans:
            steps = counted(timeline.events, "step")
            print(f"{_PURPOSES[part]}: {timeline.samples / rate_hz:,.0f} s, {steps}")
    for note in division.notes:
        print(note)
    write_document(
        workspace.split_file("summary"),
        {
            "evidence": division.evidence,
            "simulated": any(run.simulated for run in runs),
            "notes": division.notes,
        },
    )
