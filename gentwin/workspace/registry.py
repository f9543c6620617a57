"""Promoted versions, the champion pointer, and the history of decisions and checks."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from gentwin.common.errors import InputError
from gentwin.common.files import damaged, file_sha256, read_document, write_document
from gentwin.learning.modelling.evidence import evidence_phrase
from gentwin.workspace.folders import Workspace

MANIFEST_FILE = "manifest.json"
REPORT_FILE = "report.html"


@dataclass(frozen=True)
class Version:
    """An immutable folder, described by its manifest."""

    folder: Path

    @cached_property
    def manifest(self) -> dict[str, Any]:
        return read_document(self.folder / MANIFEST_FILE)

    @property
    def number(self) -> int:
        return int(self.manifest["version"])

    @property
    def kind(self) -> str:
        return str(self.manifest["kind"])

    @property
    def evidence(self) -> str:
        return str(self.manifest["evidence"])

    @property
    def evidence_text(self) -> str:
        return evidence_phrase(self.evidence, read_document(self.folder / "metrics.json")["events"])

    @property
    def recalibrated_from(self) -> int | None:
        number: int | None = self.manifest["inputs"]["frozen"]["version"]
        return number

    def verified(self, name: str) -> Path:
        """The path of one of its files, once that is known to be as it was promoted."""
        path, expected = self.folder / name, self.manifest["files"].get(name)
        if not path.is_file():
            raise damaged(self.folder, f"{name} is missing")
        if file_sha256(path) != expected:
            raise damaged(path, "it was changed after it was promoted")
        return path


@dataclass(frozen=True)
class Registry:
    workspace: Workspace

    def folder_of(self, number: int) -> Path:
        return self.workspace.versions_folder / f"v{number:04d}"

    def numbers(self) -> list[int]:
        """Of every version, counting those that `dvc pull` has yet to fetch."""
        names = (path.name for path in self.workspace.versions_folder.glob("v*"))
        matches = (re.fullmatch(r"v([0-9]+)(\.dvc)?", name) for name in names)
        return sorted({int(match[1]) for match in matches if match})

    def version(self, number: int) -> Version:
        folder = self.folder_of(number)
        if folder.is_dir():
            return Version(folder)
        if number in self.numbers():
            raise InputError(f"{folder} has not been fetched. Run `dvc pull` in the workspace.")
        known = ", ".join(map(str, self.numbers())) or "none"
        raise InputError(f"{folder.parent} has no version {number}. It holds: {known}.")

    def pointer(self) -> dict[str, Any]:
        """The champion, and every rollback: one write both makes a rollback and records it."""
        if not self.workspace.pointer_file.exists():
            return {"version": None, "held": False, "withdrawn": [], "rollbacks": []}
        return read_document(self.workspace.pointer_file)

    def champion_number(self) -> int | None:
        number: int | None = self.pointer()["version"]
        return number

    def champion(self) -> Version:
        number = self.champion_number()
        if number is None:
            raise InputError(
                f"{self.workspace.root} has no promoted model yet. Put logs in its data/inbox "
                "and run `gentwin refresh`."
            )
        return self.version(number)

    def switch_champion(self, number: int) -> None:
        changes = {"version": number, "since": timestamp(), "held": False}
        write_document(self.workspace.pointer_file, self.pointer() | changes)

    def roll_back(self, number: int, reason: str | None) -> None:
        """Later versions are withdrawn, and scheduled runs promote nothing until a person does."""
        pointer, now = self.pointer(), timestamp()
        later = {other for other in self.numbers() if other > number}
        rollback = {"at": now, "from": pointer["version"], "to": number, "reason": reason}
        changes = {
            "version": number,
            "since": now,
            "held": bool(later),
            "withdrawn": sorted({*pointer["withdrawn"], *later} - {number}),
            "rollbacks": [*pointer["rollbacks"], rollback],
        }
        write_document(self.workspace.pointer_file, pointer | changes)

    def release_hold(self) -> None:
        write_document(self.workspace.pointer_file, self.pointer() | {"held": False})

    def in_good_standing(self) -> list[int]:
        withdrawn = self.pointer()["withdrawn"]
        return [number for number in self.numbers() if number not in withdrawn]

    def decisions(self) -> list[dict[str, Any]]:
        return _entries(self.workspace.history_file, "decisions")

    def record(self, decision: dict[str, Any]) -> None:
        _append(self.workspace.history_file, "decisions", decision)

    def checks(self) -> list[dict[str, Any]]:
        return _entries(self.workspace.checks_file, "checks")

    def record_check(self, check: dict[str, Any]) -> None:
        _append(self.workspace.checks_file, "checks", check)

    def last_check(self, *, stored_logs: bool = False) -> dict[str, Any] | None:
        """The latest, or the latest on the workspace's own logs, if it was of this champion."""
        checks = [check for check in self.checks() if check["stored"] or not stored_logs]
        return next((c for c in checks[-1:] if c["version"] == self.champion_number()), None)

    def needs_retraining(self) -> bool:
        latest = (self.last_check(), self.last_check(stored_logs=True))
        return any(check and check["conclusion"] == "retrain" for check in latest)


def _entries(path: Path, key: str) -> list[dict[str, Any]]:
    """Oldest first."""
    return list(read_document(path)[key]) if path.exists() else []


def _append(path: Path, key: str, entry: dict[str, Any]) -> None:
    write_document(path, {key: [*_entries(path, key), {"at": timestamp(), **entry}]})


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
