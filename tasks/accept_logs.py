"""Move each incoming log to the raw store, or to quarantine."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gentwin.common.memory import release_memory, returning_memory
from gentwin.common.progress import progress
from gentwin.common.system import flush_to_disk, remove, replace
from gentwin.params import Params, load_params
from gentwin.tasks.ingest import IngestResult
from gentwin.tasks.plumbing.verdicts import reasons_against
from gentwin.tasks.plumbing.worker import Worker
from gentwin.workspace import raw
from gentwin.workspace.folders import Workspace


@dataclass(frozen=True)
class Acceptance:
    accepted: tuple[str, ...]
    quarantined: tuple[tuple[str, tuple[str, ...]], ...]  # each name with its reasons


def accept_logs(workspace: Workspace, params: Params, worker: Worker | None = None) -> Acceptance:
    """Move each incoming log to data/raw or to data/quarantine.

    While they are judged, the worker preprocesses them in the hope that all are sound.
    """
    if worker and raw.log_folders(workspace.incoming):
        worker.begin(preprocess_incoming)
    judged = list(_judged(workspace, params))
    release_memory()
    if worker and any(reasons for *_, reasons in judged):
        worker.stop()  # There is no telling how long a refused log would take.
    elif worker and judged:
        worker.wait()
    accepted, quarantined = [], []
    for folder, log, present, reasons in judged:
        if reasons:
            for moved in raw.quarantine(present, reasons, workspace.quarantine) if present else ():
                moved.chmod(0o644)
            remove(folder)
            quarantined.append((log.name, tuple(reasons)))
        else:
            _move_to_raw(workspace, log)
            raw.release_from_quarantine(log, workspace.quarantine)
            accepted.append(log.name)
    raw.drop_orphaned_reasons(workspace.quarantine)
    return Acceptance(tuple(sorted(accepted)), tuple(sorted(quarantined)))


def preprocess_incoming() -> None:
    """Only a head start: the stage reuses these files, makes any others, and names what fails."""
    from threadpoolctl import threadpool_limits

    from gentwin.tasks.preprocess import preprocess_log

    workspace = Workspace(Path())
    params = load_params(workspace.params_file)
    for folder in raw.log_folders(workspace.incoming):
        with suppress(Exception), threadpool_limits(1), returning_memory():
            log = raw.read_raw_log(folder)
            # Half of a log must not be filed under the hash of the whole.
            if all((folder / each.file).exists() for each in log.files):
                preprocess_log(workspace, params, log, workspace.incoming)


def intake_summary(ingested: IngestResult, judged: Acceptance) -> dict[str, list[Any]]:
    """What became of each new log, as answers give it."""
    return {
        "accepted": list(judged.accepted),
        "duplicates": list(ingested.duplicates),
        "unreadable": list(ingested.unreadable),
        "still_being_written": list(ingested.waiting),
        "quarantined": [{"name": n, "reasons": list(why)} for n, why in judged.quarantined],
    }


def _judged(
    workspace: Workspace, params: Params
) -> Iterator[tuple[Path, raw.RawLog, dict[Path, str], list[str]]]:
    """Each log's folder, the log, its files that are there, and the reasons to refuse it."""
    for folder in raw.log_folders(workspace.incoming):
        # A killed call may have moved the log to quarantine and left the rest of its folder.
        if {path.name for path in folder.iterdir()} <= {raw.DOCUMENT_NAME}:
            remove(folder)
            continue
        log = raw.read_raw_log(folder)
        names = {folder / each.file: each.name for each in log.files}
        present = {each: name for each, name in names.items() if each.exists()}
        if len(present) < len(names):
            reasons = [f"{log.name} was being moved to quarantine when a refresh was stopped."]
        else:
            progress.info("    Checking %s", log.name)
            path = log.path_in(workspace.incoming)
            reasons = reasons_against(workspace, params, log, path, trust_refusal=False)
        yield folder, log, present, reasons


def _move_to_raw(workspace: Workspace, log: raw.RawLog) -> None:
    folder, target = workspace.incoming / log.log_id, workspace.raw / log.log_id
    for path in folder.iterdir():
        path.chmod(0o444)
    workspace.raw.mkdir(parents=True, exist_ok=True)
    remove(target)  # Whatever is there is this same log, or what is left of it.
    replace(folder, target)
    flush_to_disk(workspace.raw)
