"""Admit incoming logs to the raw store, and check that store before each training."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gentwin.errors import InputError, NotEnoughDataError
from gentwin.params import Params
from gentwin.store import raw
from gentwin.store.files import (
    content_key,
    file_sha256,
    flush_to_disk,
    read_document,
    remove,
    write_document,
)
from gentwin.store.workspace import Workspace
from gentwin.tasks.fingerprint import per_log_fingerprint

_SECTIONS = frozenset({"generator", "channels", "validation", "signals"})
# Smaller files are hashed at every run: it costs nothing, and it trusts no time stamp.
_ALWAYS_HASH_BYTES = 8_000_000


@dataclass(frozen=True)
class AdmitResult:
    accepted: tuple[str, ...]
    quarantined: tuple[tuple[str, tuple[str, ...]], ...]  # each name with its reasons


def admit(workspace: Workspace, params: Params) -> AdmitResult:
    """Move each incoming log to data/raw or to data/quarantine."""
    accepted, quarantined = [], []
    for folder in raw.log_folders(workspace.incoming):
        # A killed call may have moved the log to quarantine and left the rest of its folder.
        if {path.name for path in folder.iterdir()} <= {raw.DOCUMENT_NAME}:
            remove(folder)
            continue
        log = raw.read_raw_log(folder)
        path = log.path_in(workspace.incoming)
        names = {folder / each.file: each.name for each in log.files}
        present = {each: name for each, name in names.items() if each.exists()}
        if len(present) < len(names):
            reasons = [f"{log.name} was being moved to quarantine when a refresh was stopped."]
        else:
            reasons = _reasons(workspace, params, log, path, trust_refusal=False)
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
    return AdmitResult(tuple(sorted(accepted)), tuple(sorted(quarantined)))


def run(workspace: Workspace, params: Params) -> None:
    """List the raw logs that are intact and that suit the current parameters."""
    accepted, excluded = [], []
    for log in _intact_logs(workspace):
        path = log.path_in(workspace.raw)
        if reasons := _reasons(workspace, params, log, path, trust_refusal=True):
            print(f"{log.name} is left out: {' '.join(reasons)}")
            excluded.append(raw.Refusal(log.name, tuple(reasons), log.log_id))
        else:
            accepted.append(log)
    for log, successor in _superseded(accepted):
        reason = f"The same recording came with the command file {successor.files[-1].name}."
        print(f"{log.name} is left out: {reason}")
        accepted.remove(log)
        excluded.append(raw.Refusal(log.name, (reason,), log.log_id))
    raw.write_accepted(workspace.accepted_file, raw.Acceptance(tuple(accepted), tuple(excluded)))
    if not accepted:
        raise NotEnoughDataError(_why_no_logs(workspace, excluded))


def _superseded(logs: list[raw.RawLog]) -> list[tuple[raw.RawLog, raw.RawLog]]:
    """Of logs with the same measurements, the last to arrive with a command file is used."""

    def measurements(log: raw.RawLog) -> tuple[str, ...]:
        return tuple(each.sha256 for each in log.files if not each.holds_commands)

    latest = {measurements(log): log for log in logs if log.files[-1].holds_commands}
    pairs = [(log, latest.get(measurements(log), log)) for log in logs]
    return [(log, successor) for log, successor in pairs if successor != log]


def _move_to_raw(workspace: Workspace, log: raw.RawLog) -> None:
    folder, target = workspace.incoming / log.log_id, workspace.raw / log.log_id
    for path in folder.iterdir():
        path.chmod(0o444)
    workspace.raw.mkdir(parents=True, exist_ok=True)
    remove(target)  # Whatever is there is this same log, or what is left of it.
    folder.replace(target)
    flush_to_disk(workspace.raw)


def _reasons(
    workspace: Workspace, params: Params, log: raw.RawLog, path: Path, trust_refusal: bool
) -> list[str]:
    settings = params.model_dump(mode="json", include=set(_SECTIONS))
    code = per_log_fingerprint("gentwin.logs.validation.rules", _SECTIONS)
    key = content_key(log.sha256, log.name, settings, code)
    cache = workspace.scratch / "verdicts" / f"{log.log_id}-{key}.json"
    reasons = _cached(cache).get("reasons")
    if reasons is None or (reasons and not trust_refusal):
        from gentwin.logs.validation.rules import validate_log  # Slow to import, and seldom needed.

        reasons = validate_log(path, params, log.name)
        write_document(cache, {"reasons": reasons})
    return list(reasons)


def _cached(path: Path) -> dict[str, Any]:
    with suppress(InputError):
        return read_document(path)
    return {}


def _intact_logs(workspace: Workspace) -> list[raw.RawLog]:
    for path in sorted(workspace.raw.glob("[!.]*")):
        log_id = path.name.removesuffix(".dvc")
        if not raw.is_log_id(log_id):
            print(f"data/raw/{path.name} is not used. Logs come in through data/inbox.")
        elif not (workspace.raw / log_id).is_dir():
            raise InputError(
                f"The raw log data/raw/{log_id} is missing. Restore it with `dvc pull` or "
                f"`dvc checkout --force`, or delete data/raw/{path.name} to do without it."
            )
    logs = [raw.read_raw_log(folder) for folder in raw.log_folders(workspace.raw)]
    for log in logs:
        for each in log.files:
            path = workspace.raw / log.log_id / each.file
            if not path.is_file() or not _matches_hash(workspace, each, path):
                raise InputError(
                    f"The raw log {each.name} (data/raw/{log.log_id}/{each.file}) "
                    f"{'was edited after it was taken in' if path.is_file() else 'is missing'}. "
                    "Restore it with `dvc checkout --force` or `dvc pull`, or put the original in "
                    "data/inbox."
                )
        if strays := log.strays_in(workspace.raw):
            raise InputError(
                f"data/raw/{log.log_id}/{strays[0]} did not come with the log {log.name}. "
                "Take it out, and put it in data/inbox together with a copy of the log."
            )
    return sorted(logs, key=lambda log: (log.arrival, log.name, log.log_id))


def _matches_hash(workspace: Workspace, log: raw.LogFile, path: Path) -> bool:
    status = path.stat()
    if status.st_size < _ALWAYS_HASH_BYTES:
        return file_sha256(path) == log.sha256
    # The change time moves at every write, even one that puts the modification time back.
    seen = {
        "sha256": log.sha256,
        "status": [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino],
    }
    cache = workspace.scratch / "hashes" / f"{path.parent.name}-{path.name}.json"
    if _cached(cache) != seen:
        if file_sha256(path) != log.sha256:
            return False
        write_document(cache, seen)
    return True


def _why_no_logs(workspace: Workspace, excluded: list[raw.Refusal]) -> str:
    if excluded:
        lines = [f"  {log.name}: {' '.join(log.reasons)}" for log in excluded]
        return "\n".join(["No raw log suits the current params.yaml:", *lines])
    if refused := raw.list_quarantine(workspace.quarantine):
        lines = [f"  {log.name}: {' '.join(log.reasons)}" for log in refused]
        first = "No log has been accepted. Correct those in data/quarantine, then move them back "
        return "\n".join([first + "to data/inbox:", *lines])
    return (
        "There are no logs yet. Copy logs into data/inbox and run "
        "`gentwin refresh`; `gentwin simulate` writes one to try it with."
    )
