"""Find what takes up disk and is needed by nothing: no version, raw log or present stage."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gentwin.errors import InputError
from gentwin.params.yaml_file import read_yaml
from gentwin.store.workspace import Workspace
from gentwin.tasks.plumbing.recovery import leftovers

_REJECTED_REPORTS_KEPT = 10


def prunable(workspace: Workspace) -> dict[str, list[Path]]:
    """By kind. Only the workspace's own cache is looked at, never a shared or remote one."""
    cache = workspace.root / ".dvc" / "cache"
    objects = {path.parent.name + path.name: path for path in cache.glob("files/md5/??/*")}
    needed = set(_needed_hashes(workspace))
    for listing in [objects[md5] for md5 in needed if md5.endswith(".dir") and md5 in objects]:
        needed |= {entry["md5"] for entry in json.loads(listing.read_bytes())}
    rejected = sorted(workspace.reports.glob("*-rejected*.html"))
    return {
        "cached outputs of old candidates": [p for md5, p in objects.items() if md5 not in needed],
        "DVC's records of old stage runs": list(cache.glob("runs/*")),
        "reports on old rejected candidates": rejected[:-_REJECTED_REPORTS_KEPT],
        "leftovers of interrupted runs": leftovers(workspace),
        "summaries of runs, remade as needed": list(workspace.scratch.glob("surveys/*")),
    }


def size_bytes(path: Path) -> int:
    return sum(entry.lstat().st_size for entry in (path, *path.rglob("*")) if not entry.is_dir())


def _needed_hashes(workspace: Workspace) -> Iterator[str]:
    files = [p for p in workspace.root.rglob("*.dvc") if p.is_file() and _is_ours(workspace, p)]
    for path in (*files, *workspace.root.glob("dvc.lock")):
        hashes = list(_hashes_in(read_yaml(path)))
        if not hashes:
            raise InputError(
                f"{path} is damaged, so nothing is pruned. Run `gentwin refresh` first."
            )
        yield from hashes


def _is_ours(workspace: Workspace, path: Path) -> bool:
    return not any(
        map(path.is_relative_to, (workspace.inbox, workspace.quarantine, workspace.scratch))
    )


def _hashes_in(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        if "md5" in value:
            yield str(value["md5"])
        value = list(value.values())
    if isinstance(value, list):
        for entry in value:
            yield from _hashes_in(entry)
