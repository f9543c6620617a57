"""Gather the facts about the candidate, draw its report, and file it."""

import pickle
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from gentwin.common.files import read_document, write_text
from gentwin.learning.splitting.division import PARTS
from gentwin.params import Params, load_params
from gentwin.reports.html import to_html
from gentwin.reports.page import Page
from gentwin.reports.run.facts import DataUse, RunFacts
from gentwin.reports.run.run import Plotted, Plotter, plotted_sections, run_page
from gentwin.tasks.plumbing.held_out_data import scored_forecasts
from gentwin.tasks.plumbing.worker import worker_for
from gentwin.workspace.band_file import BANDS_FILE, read_bands
from gentwin.workspace.choice_file import read_choice
from gentwin.workspace.evaluation_file import read_evaluation, read_gates
from gentwin.workspace.folders import Workspace
from gentwin.workspace.model_file import MODEL_FILE, read_model
from gentwin.workspace.parts import Segment, is_simulated, read_evidence, read_part
from gentwin.workspace.raw import Refusal, list_quarantine, read_accepted
from gentwin.workspace.runs import Run, read_runs


@dataclass(frozen=True)
class Draft:
    """A report that is drawn, and is filed only once its decision has been carried out."""

    stem: str
    page: Page
    html: str


def draft_report(
    workspace: Workspace, params: Params, *, flow: str, outcome: str, champion: int | None
) -> Draft:
    with _plotting_meanwhile(workspace) as plotter:
        facts, promoted = gather_facts(workspace, params), outcome == "promoted"
        page = run_page(facts, flow=flow, promoted=promoted, champion=champion, plotter=plotter)
    return Draft(f"{facts.created:%Y-%m-%dT%H%M%SZ}-{outcome}", page, to_html(page))


@contextmanager
def _plotting_meanwhile(workspace: Workspace) -> Iterator[Plotter]:
    """Matplotlib holds the interpreter, so the second core takes a second process."""

    def plotter(facts: RunFacts) -> Plotted:
        if not worker.wait():
            return plotted_sections(facts)
        plotted: Plotted = pickle.loads(path.read_bytes())
        return plotted

    with (
        worker_for(workspace.root) as worker,
        TemporaryDirectory(dir=workspace.scratch, prefix="scratch-") as folder,
    ):
        path = Path(folder, "sections").absolute()
        worker.begin(write_plotted_sections, str(path))
        yield plotter


def write_plotted_sections(path: str) -> None:
    workspace = Workspace(Path())
    facts = gather_facts(workspace, load_params(workspace.params_file))
    Path(path).write_bytes(pickle.dumps(plotted_sections(facts)))


def file_report(workspace: Workspace, draft: Draft) -> Path:
    names = (f"{draft.stem}{f'-{number}' * (number > 1)}.html" for number in count(1))
    path = next(path for name in names if not (path := workspace.reports / name).exists())
    write_text(path, draft.html)
    write_text(workspace.latest_report, draft.html)
    return path


def gather_facts(workspace: Workspace, params: Params) -> RunFacts:
    candidate = workspace.candidate
    model = read_model(candidate / MODEL_FILE)
    bands = read_bands(candidate / BANDS_FILE)
    summary = read_document(workspace.split_file("summary"))
    parts = {part: read_part(workspace, part) for part in PARTS}
    runs = read_runs(workspace.runs_file)
    return RunFacts(
        created=datetime.now(UTC),
        params=params,
        simulated=is_simulated(workspace, params),
        gates=read_gates(candidate),
        data=DataUse(
            parts=parts,
            split_notes=summary["notes"],
            runs=runs,
            left_out=list(_left_out(workspace, runs, parts)),
            quarantined=list_quarantine(workspace.quarantine),
        ),
        model=model,
        bands=bands,
        choice=read_choice(candidate),
        evaluation=read_evaluation(candidate),
        test=[held.with_levels(bands.levels) for held in scored_forecasts(workspace, model)],
        evidence=read_evidence(workspace),
    )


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
