"""Gather the facts about the candidate, draw its report, and file it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count, groupby
from pathlib import Path
from typing import Any

from gentwin.evaluation.gates import Gate
from gentwin.params import Params
from gentwin.records import Layout, Record
from gentwin.report.facts import DataUse, RunFacts
from gentwin.report.html import to_html
from gentwin.report.page import Page
from gentwin.report.run import run_page
from gentwin.report.support import SeenEvents, seen_events
from gentwin.splitting.division import PARTS
from gentwin.store.band_file import BANDS_FILE, read_bands
from gentwin.store.evaluation_file import read_evaluation
from gentwin.store.files import read_document, write_text
from gentwin.store.model_file import MODEL_FILE, read_model
from gentwin.store.parts import Segment, load_part, load_segments, read_part
from gentwin.store.raw import Refusal, list_quarantine, read_accepted
from gentwin.store.runs import Run, read_runs
from gentwin.store.workspace import Workspace
from gentwin.surrogate.model import Configuration, Surrogate
from gentwin.surrogate.selection import Trial


@dataclass(frozen=True)
class Draft:
    """A report that is drawn, and is filed only once its decision has been carried out."""

    stem: str
    page: Page
    html: str


def draft_report(
    workspace: Workspace, params: Params, *, flow: str, outcome: str, champion: int | None
) -> Draft:
    facts = gather_facts(workspace, params)
    page = run_page(facts, flow=flow, promoted=outcome == "promoted", champion=champion)
    return Draft(f"{facts.created:%Y-%m-%dT%H%M%SZ}-{outcome}", page, to_html(page))


def file_report(workspace: Workspace, draft: Draft) -> Path:
    names = (f"{draft.stem}{f'-{number}' * (number > 1)}.html" for number in count(1))
    path = next(path for name in names if not (path := workspace.reports / name).exists())
    write_text(path, draft.html)
    write_text(workspace.latest_report, draft.html)
    return path


def gather_facts(workspace: Workspace, params: Params) -> RunFacts:
    candidate = workspace.candidate
    model = read_model(candidate / MODEL_FILE)
    selection = read_document(candidate / "selection.json")
    summary = read_document(workspace.split_file("summary"))
    parts = {part: read_part(workspace, part) for part in PARTS}
    runs = read_runs(workspace.runs_file)
    return RunFacts(
        created=datetime.now(UTC),
        params=params,
        simulated=params.about.is_simulated(summary["simulated"]),
        gates=[
            Gate(**gate | {"value": _number(gate["value"])})
            for gate in read_document(candidate / "gates.json")["gates"]
        ],
        data=DataUse(
            parts=parts,
            split_notes=summary["notes"],
            runs=runs,
            left_out=list(_left_out(workspace, runs, parts)),
            quarantined=list_quarantine(workspace.quarantine),
        ),
        model=model,
        bands=read_bands(candidate / BANDS_FILE),
        trials=list(map(_trial, selection["trials"])),
        selection_warnings=selection["warnings"],
        evaluation=read_evaluation(candidate),
        test=load_part(workspace, "test", model.layout),
        support=supported_events(workspace, model),
    )


def supported_events(workspace: Workspace, model: Surrogate) -> dict[str, SeenEvents]:
    """All that the report knows of the load range that the model supports."""
    return {
        part: seen_events(model, _one_log_at_a_time(workspace, part, model.layout))
        for part in ("train", "calibration")
    }


def _one_log_at_a_time(workspace: Workspace, part: str, layout: Layout) -> Iterator[Record]:
    for _, segments in groupby(read_part(workspace, part), key=lambda segment: segment.file):
        yield from load_segments(workspace, list(segments), layout)


def _left_out(
    workspace: Workspace, runs: Sequence[Run], parts: Mapping[str, Sequence[Segment]]
) -> Iterator[Refusal]:
    acceptance = read_accepted(workspace.accepted_file)
    yield from acceptance.excluded
    processed = {run.log_id for run in runs}
    used = {segment.log_id for segments in parts.values() for segment in segments}
    for log in acceptance.accepted:
        if log.log_id not in used:
            reason = (
                "The split took none of it: split.assign ignores it, another log holds the same "
                "samples, or its records are too short."
                if log.log_id in processed
                else "Preprocessing left nothing usable. `gentwin preprocess` on it says why."
            )
            yield Refusal(log.name, (reason,), log.log_id)


def _trial(stored: Mapping[str, Any]) -> Trial:
    configuration = Configuration(**stored["configuration"])
    return Trial(configuration, _number(stored["loss"]), _number(stored["fitted_radius"]))


def _number(stored: float | None) -> float:
    return math.nan if stored is None else stored
