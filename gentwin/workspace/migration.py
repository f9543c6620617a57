"""Bring a workspace's params.yaml and dvc.yaml to this release's formats."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path

from gentwin.common.files import atomic_path, write_text
from gentwin.common.formats import refuse_newer
from gentwin.common.progress import progress
from gentwin.params.editing import inline_yaml
from gentwin.params.patching import patched_text
from gentwin.params.stages_format import stages_format
from gentwin.params.upgrading import PARAMS_FORMAT, plan_upgrade
from gentwin.params.yaml_file import read_text, read_yaml
from gentwin.workspace.folders import Workspace
from gentwin.workspace.scaffold import current_stages_format, pristine_stages_name, template
from gentwin.workspace.stage_merging import merge_stages


@dataclass(frozen=True)
class _Rewrite:
    path: Path
    old_format: int
    new_format: int
    text: str
    notes: list[str]


def migrate_workspace(workspace: Workspace) -> None:
    """The caller holds the lock. Nothing is written unless both files can be upgraded."""
    # params.yaml goes first: if it states no format, only the old dvc.yaml shows that it is old.
    for rewrite in filter(None, [_params_rewrite(workspace), _stages_rewrite(workspace)]):
        copy = _keep_copy(rewrite.path, rewrite.old_format)
        write_text(rewrite.path, rewrite.text)
        progress.info(
            "Upgraded %s to format %d. The old file is kept as %s.",
            *(rewrite.path.name, rewrite.new_format, copy.name),
        )
        for note in rewrite.notes:
            progress.info("    %s", note)


def _params_rewrite(workspace: Workspace) -> _Rewrite | None:
    path = workspace.params_file
    upgrade = plan_upgrade(path)
    if not upgrade.changes:
        return None
    notes = [f"Set {key}: {inline_yaml(value)}" for key, value in upgrade.changes.items()]
    text = patched_text(read_text(path), upgrade.changes)
    return _Rewrite(path, upgrade.old_format, PARAMS_FORMAT, text, notes + upgrade.advice)


def _stages_rewrite(workspace: Workspace) -> _Rewrite | None:
    path = workspace.root / "dvc.yaml"
    if not path.exists():
        return None
    version, current = stages_format(read_yaml(path), path), current_stages_format()
    refuse_newer(path, version, current)
    if version == current:
        return None
    base = _pristine_stages(workspace, version)
    text, notes = merge_stages(base, read_text(path), template("dvc.yaml"))
    return _Rewrite(path, version, current, text, notes)


def _pristine_stages(workspace: Workspace, version: int) -> str:
    if version == 1:  # those workspaces hold no copy
        return template("dvc-format-1.yaml")
    path = workspace.root / pristine_stages_name(version)
    # With nothing to compare, the user's extra entries stay, and gentwin's win where they differ.
    return path.read_text("utf-8") if path.is_file() else ""


def _keep_copy(path: Path, version: int) -> Path:
    """An interrupted run's copy is used again, and one that differs is never overwritten."""
    original = path.read_bytes()
    names = (f"{path.name}.format-{version}{f'.{n}' if n > 1 else ''}" for n in count(1))
    copies = map(path.with_name, names)
    copy = next(each for each in copies if not each.exists() or each.read_bytes() == original)
    with atomic_path(copy) as partial:
        partial.write_bytes(original)
    return copy
