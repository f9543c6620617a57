"""Where things lie in one generator's folder."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Workspace:
    """Paths only. Stored files name each other relative to `root`, so the folder can move."""

    root: Path

    @property
    def params_file(self) -> Path:
        return self.root / "params.yaml"

    @property
    def inbox(self) -> Path:
        return self.root / "data" / "inbox"

    @property
    def incoming(self) -> Path:
        """Logs taken from the inbox that wait for validation."""
        return self.root / "data" / "incoming"

    @property
    def raw(self) -> Path:
        return self.root / "data" / "raw"

    @property
    def quarantine(self) -> Path:
        return self.root / "data" / "quarantine"

    @property
    def processed(self) -> Path:
        return self.root / "data" / "processed"

    @property
    def state(self) -> Path:
        """Small files that one stage hands to the next."""
        return self.root / "data" / "state"

    @property
    def accepted_file(self) -> Path:
        return self.state / "accepted.json"

    @property
    def runs_file(self) -> Path:
        return self.state / "runs.json"

    def split_file(self, part: str) -> Path:
        return self.state / "split" / f"{part}.json"

    @property
    def models(self) -> Path:
        return self.root / "models"

    @property
    def candidate(self) -> Path:
        return self.models / "candidate"

    def input_file(self, name: str) -> Path:
        return self.models / "inputs" / f"{name}.json"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def coverage_plot(self) -> Path:
        return self.reports / "coverage.png"

    @property
    def latest_report(self) -> Path:
        return self.reports / "latest.html"

    @property
    def scratch(self) -> Path:
        """Locks and caches. Deleting it costs time and loses nothing."""
        return self.root / ".gentwin"

    @property
    def lock_file(self) -> Path:
        return self.scratch / "run.lock"

    @property
    def stage_error_file(self) -> Path:
        return self.scratch / "stage-error.json"
