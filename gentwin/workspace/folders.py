"""Where things lie in one generator's folder."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class _Place:
    """An attribute that gives this path within its workspace."""

    path: str

    def __get__(self, workspace: "Workspace | None", owner: type) -> Path:
        return (workspace.root if workspace else Path()) / self.path


@dataclass(frozen=True)
class Workspace:
    """Paths only. Stored files name each other relative to `root`, so the folder can move."""

    root: Path

    params_file = _Place("params.yaml")
    details_file = _Place("details.yaml")  # of the site and the set, for the load-test report
    uploads = _Place("data/uploads")  # files that were dropped on the workbench
    inbox = _Place("data/inbox")
    incoming = _Place("data/incoming")  # logs taken from the inbox that wait for validation
    raw = _Place("data/raw")
    quarantine = _Place("data/quarantine")
    processed = _Place("data/processed")
    state = _Place("data/state")  # small files that one stage hands to the next
    accepted_file = _Place("data/state/accepted.json")
    runs_file = _Place("data/state/runs.json")
    models = _Place("models")
    candidate = _Place("models/candidate")
    versions_folder = _Place("models/versions")
    pointer_file = _Place("models/champion.json")
    history_file = _Place("models/history.json")
    checks_file = _Place("models/checks.json")
    reports = _Place("reports")
    coverage_plot = _Place("reports/coverage.png")
    latest_report = _Place("reports/latest.html")
    scratch = _Place(".gentwin")  # locks and caches: deleting it costs time and loses nothing
    stage_error_file = _Place(".gentwin/stage-error.json")

    def split_file(self, part: str) -> Path:
        return self.state / "split" / f"{part}.json"

    def input_file(self, name: str) -> Path:
        return self.models / "inputs" / f"{name}.json"
