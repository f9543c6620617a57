"""Undo what a killed run, or a full disk, left half done. The caller holds the workspace lock."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from gentwin.common.files import PARTIAL_PREFIX, read_document, write_document, write_text
from gentwin.common.system import remove
from gentwin.workspace.folders import Workspace


def clear_leftovers(workspace: Workspace) -> None:
    for path in leftovers(workspace):
        remove(path)
    _restore_dvc_files(workspace)


def leftovers(workspace: Workspace) -> list[Path]:
    """The inbox is left alone, since a simulation may be writing there."""
    folders = (workspace.models, workspace.state, workspace.reports)
    partial = [path for folder in folders for path in folder.rglob(f"{PARTIAL_PREFIX}*")]
    return [*partial, *workspace.scratch.glob("scratch-*")]


@contextmanager
def journaled(workspace: Workspace, files: Sequence[Path]) -> Iterator[None]:
    """DVC rewrites its lock and pointer files in place. Unless the block ends well, they revert."""
    _restore_dvc_files(workspace)
    before = {
        path.relative_to(workspace.root).as_posix(): path.read_text("utf-8")
        if path.exists()
        else None
        for path in files
    }
    write_document(_journal(workspace), {"files": before})
    try:
        yield
    except BaseException:
        with suppress(OSError):  # on a full disk, the next run does it
            _restore_dvc_files(workspace)
        raise
    _journal(workspace).unlink()


def _journal(workspace: Workspace) -> Path:
    return workspace.scratch / "dvc-journal.json"


def _restore_dvc_files(workspace: Workspace) -> None:
    if not _journal(workspace).exists():
        return
    for name, text in read_document(_journal(workspace))["files"].items():
        if text is None:
            remove(workspace.root / name)
        else:
            write_text(workspace.root / name, text)
    claims = workspace.root / ".dvc" / "tmp" / "rwlock"
    if not _is_claimed(claims):
        remove(claims)
    _journal(workspace).unlink()


def _is_claimed(claims: Path) -> bool:
    """DVC stops at a half-written list of claims, and takes a zombie for a running process."""
    with suppress(OSError, ValueError, psutil.NoSuchProcess):
        content = json.loads(claims.read_bytes())
        readers = [entry for entries in content.get("read", {}).values() for entry in entries]
        pids = {entry["pid"] for entry in (*readers, *content.get("write", {}).values())}
        return any(
            psutil.pid_exists(pid) and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
            for pid in pids
        )
    return False
