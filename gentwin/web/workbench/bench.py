"""What the workbench's page can ask for and do."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from gentwin.common.errors import InputError
from gentwin.load_tests.assessing.assessment import Assessment, assess
from gentwin.params.details import Details
from gentwin.tasks.ingest import files_in_inbox
from gentwin.web.workbench.build import Builder
from gentwin.web.workbench.reading import Reading, read_log
from gentwin.web.workbench.receiving import MAX_UPLOAD_BYTES
from gentwin.web.workbench.settings import Nameplate, Settings
from gentwin.web.workbench.shelf import Shelf, ShelvedLog
from gentwin.workspace.folders import Workspace
from gentwin.workspace.registry import Registry


@dataclass(frozen=True)
class Report:
    name: str  # of its log
    found: Assessment
    html: str


class Bench:
    def __init__(self, workspace: Workspace, builder: Builder) -> None:
        self._workspace, self._builder = workspace, builder
        self.shelf, self._settings = Shelf(workspace), Settings(workspace)
        # Files change one request at a time, and Matplotlib draws for one thread at a time.
        self._writing, self._computing = threading.RLock(), threading.Lock()
        # Each takes what its result rests on, so that it is made again when that changes.
        self._read = lru_cache(64)(lambda log, revision: read_log(log, self._settings))
        self._assess = lru_cache(4)(lambda log, earlier, revision: self._report(log, earlier))

    def state(self) -> dict[str, Any]:
        settings, workspace = self._settings, self._workspace
        with self._writing:
            waiting = [] if self._builder.is_running else files_in_inbox(workspace.inbox)
            return {
                "folder": str(workspace.root),
                "name": workspace.root.name,
                "revision": settings.revision(),
                "upload_limit_bytes": MAX_UPLOAD_BYTES,
                "logs": [
                    {"id": log.id, "name": log.name, "files": log.file_names, "stored": log.stored}
                    for log in self.shelf.logs()
                ],
                "inbox": [path.name for path in waiting],
                "nameplate": settings.nameplate(),
                "limits": settings.limits(),
                "details": settings.details_form(),
                "build": self._builder.status(),
                "version": Registry(workspace).champion_number(),
            }

    def add(self, arrived: Sequence[tuple[str, Path]]) -> list[str]:
        with self._writing:
            if logs := self.shelf.add(arrived):
                return [log.id for log in logs]
        raise InputError(
            f"{', '.join(name for name, _ in arrived)}: by its name, that is a temporary file or "
            "a note beside a log. Drop the log itself."
        )

    def _reading(self, identifier: str) -> Reading:
        with self._computing:
            return self._read(self.shelf.find(identifier), self._settings.revision())

    def reading(self, identifier: str) -> dict[str, Any]:
        reading = self._reading(identifier)
        return reading.to_dict() | {"answers": self._settings.answers(reading.log.name)}

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """A refresh promotes nothing if params.yaml changes under it."""
        with self._writing:
            self._builder.refuse_while_running()
            yield

    def answer(self, identifier: str, rule: str, factor: float | None) -> None:
        with self._changing():
            if not (question := self._reading(identifier).question):
                raise InputError("That log has no open question. Reload the page.")
            self._settings.add_rule(question.chosen(rule, factor))

    def forget_answers(self, identifier: str) -> None:
        with self._changing():
            self._settings.forget_rules(self.shelf.find(identifier).name)

    def discard(self, identifier: str) -> None:
        """With its rules, which would misread the next log of its name."""
        with self._changing():
            self.shelf.discard(log := self.shelf.find(identifier))
            self._settings.forget_rules(log.name)

    def save(self, nameplate: Nameplate | None, details: Details) -> None:
        with self._writing:
            if nameplate:
                self._builder.refuse_while_running()
                self._settings.save_nameplate(nameplate)
            self._settings.save_details(details)

    def report(self, identifier: str, earlier: str | None) -> Report:
        for each in filter(None, (identifier, earlier)):
            if (reading := self._reading(each)).question and not reading.log.stored:
                raise InputError(f"{reading.log.name} has an open question. Settle it in step 1.")
        settings, version = self._settings, Registry(self._workspace).champion_number()
        revision = settings.revision(), settings.details().to_yaml(), version
        with self._computing:
            before = self.shelf.find(earlier) if earlier else None
            return self._assess(self.shelf.find(identifier), before, revision)

    def _report(self, log: ShelvedLog, earlier: ShelvedLog | None) -> Report:
        found = assess(
            log.files[0],
            workspace=self._workspace.root,
            name=log.name,
            details=self._settings.details(),
            compare=earlier.files[0] if earlier else None,
            compare_name=earlier.name if earlier else None,
        )
        self._settings.refuse_another_set(log.name, found.assumed_nominals)
        return Report(log.name, found, found.to_html())

    def build(self, identifiers: Sequence[str]) -> None:
        """From the stored logs, those in the inbox, and these."""
        with self._changing():
            if not self._settings.has_nameplate():
                raise InputError("Enter the nameplate in step 2 first.")
            readings = [each for each in map(self._reading, identifiers) if not each.log.stored]
            for each in readings:
                if each.state != "ready":
                    raise InputError(f"{each.log.name} cannot be used yet. Step 1 says why.")
            stored = any(log.stored for log in self.shelf.logs())
            if not (readings or stored or files_in_inbox(self._workspace.inbox)):
                raise InputError("Choose a log to build from.")
            # The twin can have only the channels that all its logs have.
            if start := max((each.start for each in readings), key=len, default=None):
                self._settings.change(start | self._settings.limits_after(start))
            self._builder.start(lambda: self._in_inbox([each.log for each in readings]))

    @contextmanager
    def _in_inbox(self, logs: Sequence[ShelvedLog]) -> Iterator[None]:
        self.shelf.send_to_inbox(logs, self._settings.params().ingest.settle_s)
        try:
            yield
        finally:
            self.shelf.withdraw_from_inbox()
