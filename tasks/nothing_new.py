"""Tell that nothing has changed since the last refresh, without starting Prefect or DVC."""

import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gentwin.common.errors import InputError
from gentwin.common.files import content_key, read_document, write_document
from gentwin.common.system import write_mark
from gentwin.tasks.accept_logs import Acceptance, intake_summary
from gentwin.tasks.ingest import IngestResult, files_in_inbox
from gentwin.tasks.plumbing.code_hashes import installed_sources_mark
from gentwin.tasks.plumbing.exclusive import exclusive
from gentwin.workspace.folders import Workspace
from gentwin.workspace.registry import Registry

_WATCHED = (
    "params.yaml",
    "dvc.yaml",
    "dvc.lock",
    "models",
    "data/raw",
    "data/incoming",
    "data/processed",
    "data/state",
)


def note_up_to_date(workspace: Workspace) -> None:
    """At the end of a refresh whose every stage is up to date."""
    write_document(_file(workspace), {"mark": _mark(workspace)})


def unchanged_result(root: Path) -> dict[str, Any] | None:
    """What a refresh would answer, if it is certain to find nothing to do."""
    if not _file(Workspace(root)).exists() or files_in_inbox(Workspace(root).inbox):
        return None
    from gentwin.tasks.promote import is_decided, judge, report_path  # slow to import

    with exclusive(root) as (workspace, params), suppress(InputError):
        untouched = read_document(_file(workspace)) == {"mark": _mark(workspace)}
        if (
            untouched
            and is_decided(workspace, params)
            and not Registry(workspace).needs_retraining()
        ):
            decision = judge(workspace, params)
            logs = intake_summary(IngestResult((), (), ()), Acceptance((), ()))
            return asdict(decision) | {"logs": logs, "report": report_path(workspace, decision)}
    return None


def _file(workspace: Workspace) -> Path:
    return workspace.scratch / "nothing_new.json"


def _mark(workspace: Workspace) -> str:
    tops = (workspace.root / name for name in _WATCHED)
    paths = sorted(path for top in tops for path in (top, *top.rglob("*")) if path.is_file())
    marks = [(str(path), _written(path.stat())) for path in paths]
    return content_key(marks, installed_sources_mark())


def _written(status: os.stat_result) -> list[int]:
    return write_mark(status) or [status.st_size, status.st_mtime_ns]
