"""Find what is known to be an old candidate's, and is needed by nothing."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from gentwin.common.errors import InputError
from gentwin.params.yaml_file import read_yaml
from gentwin.tasks.plumbing.recovery import leftovers
from gentwin.workspace.folders import Workspace
from gentwin.workspace.scaffold import git

_REJECTED_REPORTS_KEPT = 10
_HASH = re.compile(rb"\b[0-9a-f]{32}(?:\.dir)?")
_CANDIDATE_OUTPUTS = ("models/candidate/", "data/state/")
_REJECTED_REPORT = re.compile(r"\d{4}-\d\d-\d\dT\d{6}Z-rejected(-\d+)?\.html")
_POINTERS = (b".dvc", b"dvc.lock")


def prunable(workspace: Workspace) -> dict[str, list[Path]]:
    """By kind. Only the workspace's own cache is looked at, never a shared or remote one."""
    cache = workspace.root / ".dvc" / "cache"
    is_shared = not cache.resolve().is_relative_to(workspace.root.resolve())
    stored = [] if is_shared else cache.glob("files/md5/??/*")
    objects = {path.parent.name + path.name: path for path in stored}
    made = {
        record: _with_contents(_outputs_in(record), objects) for record in cache.glob("runs/*/*/*")
    }
    outputs = set().union(*made.values())
    # A version holds its candidate's files, and may be that of a workspace that borrows this cache.
    folders = [md5 for md5 in objects.keys() - outputs if md5.endswith(".dir")]
    needed = _with_contents([*folders, *_in_the_folder(workspace), *_in_git(workspace)], objects)
    linked = set(_link_targets(workspace))
    needed |= {md5 for md5, path in objects.items() if path.resolve() in linked}
    old = (outputs & objects.keys()) - needed
    reports = workspace.reports.glob("*")
    rejected = sorted(path for path in reports if _REJECTED_REPORT.fullmatch(path.name))
    return {
        "cached outputs of old candidates": sorted(objects[md5] for md5 in old),
        "DVC's records of old stage runs": sorted(path for path in made if made[path] & old),
        "reports on old rejected candidates": rejected[:-_REJECTED_REPORTS_KEPT],
        "leftovers of interrupted runs": leftovers(workspace),
        "summaries of runs, remade as needed": list(workspace.scratch.glob("surveys/*")),
    }


def size_bytes(path: Path) -> int:
    return sum(entry.lstat().st_size for entry in (path, *path.rglob("*")) if not entry.is_dir())


def _outputs_in(record: Path) -> list[str]:
    """Those of one of gentwin's own stages, by DVC's record of its run. Nothing else is known."""
    try:
        run = read_yaml(record)
        ours = "gentwin.tasks" in run["cmd"]
        return [o["md5"] for o in run["outs"] if ours and o["path"].startswith(_CANDIDATE_OUTPUTS)]
    except (InputError, KeyError, TypeError, AttributeError):
        return []


def _with_contents(hashes: Iterable[str], objects: dict[str, Path]) -> set[str]:
    found = set(hashes)
    listings = (objects[md5] for md5 in found if md5.endswith(".dir") and md5 in objects)
    return found | {md5 for listing in listings for md5 in _hashes(listing.read_bytes())}


def _hashes(text: bytes) -> list[str]:
    return [md5.decode() for md5 in _HASH.findall(text)]


def _own_files(workspace: Workspace) -> Iterator[Path]:
    others = (".dvc", ".git", ".gentwin", ".venv")
    for top in (path for path in workspace.root.iterdir() if path.name not in others):
        yield from (top, *top.rglob("*"))


def _link_targets(workspace: Workspace) -> Iterator[Path]:
    """With `cache.type symlink`, the cached copy is the only one."""
    return (path.resolve() for path in _own_files(workspace) if path.is_symlink())


def _in_the_folder(workspace: Workspace) -> Iterator[str]:
    for path in _own_files(workspace):
        foreign = path.is_relative_to(workspace.inbox) or path.is_relative_to(workspace.quarantine)
        if (path.suffix == ".dvc" or path.name == "dvc.lock") and path.is_file() and not foreign:
            if not (hashes := _hashes(path.read_bytes())):
                raise InputError(
                    f"{path} is damaged, so nothing is pruned. Run `gentwin refresh` first."
                )
            yield from hashes
    # An experiment that runs in a copy of the workspace has no commit until it ends.
    for path in workspace.root.glob(".dvc/tmp/exps/**/dvc.lock"):
        with suppress(FileNotFoundError):
            yield from _hashes(path.read_bytes())


def _in_git(workspace: Workspace) -> list[str]:
    """Every pointer in any commit, branch, tag, stash, experiment or index."""
    if not any((folder / ".git").exists() for folder in (workspace.root, *workspace.root.parents)):
        return []
    listed = _git(workspace, "rev-list", "--objects", "--all", "--reflog", "--indexed-objects")
    blobs = {line.split()[0] for line in listed.splitlines() if line.endswith(_POINTERS)}
    # That lists equal files once, so a copy under another name can hide a pointer.
    commits = _git(workspace, "rev-list", "--all", "--reflog")
    changes = ("diff-tree", "--stdin", "-r", "-m", "--root", "--no-commit-id")
    changed = _git(workspace, *changes, "--", ":(top)*.dvc", ":(top)*dvc.lock", given=commits)
    blobs |= {line.split()[3] for line in changed.splitlines()}
    return _hashes(_git(workspace, "cat-file", "--batch", given=b"\n".join(blobs)))


def _git(workspace: Workspace, *arguments: str, given: bytes = b"") -> bytes:
    with suppress(OSError):
        if not (done := git(workspace, *arguments, given=given)).returncode:
            return done.stdout
    raise InputError(
        f"git cannot list the history of {workspace.root}, so what other commits need is not "
        "known and nothing is pruned. See that `git status` works there."
    )
