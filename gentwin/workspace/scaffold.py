"""Make a workspace, and make one ready for a run wherever it has been moved."""

import shlex
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any

from gentwin.common.errors import InputError
from gentwin.common.files import write_text
from gentwin.params import Params, load_params
from gentwin.params.editing import with_values
from gentwin.params.logs import GeneratorParams
from gentwin.params.patching import patched_text
from gentwin.params.plant import PLANT_FILE, load_plant_params
from gentwin.params.ratings import Rating
from gentwin.params.stages_format import stages_format
from gentwin.params.yaml_file import is_utf16, parse_yaml, read_text, read_yaml
from gentwin.workspace.folders import Workspace
from gentwin.workspace.inputs import add_missing_inputs

_STATIC_FILES = {
    "dvc.yaml": "dvc.yaml",
    ".dvcignore": "dvcignore",
    ".gitignore": "gitignore",
    ".dvc/config": "dvc-config",
    ".dvc/.gitignore": "dvc-gitignore",
}
_NOT_FOR_DVC = ("format_version", "source")


def template(name: str) -> str:
    return (resources.files("gentwin.workspace") / "template" / name).read_text(encoding="utf-8")


def new_params_text(values: Mapping[str, Any]) -> str:
    """The template with these values, and a rating in kW to suit the one in kVA."""
    generator = dict(values.get("generator", {}))
    generator.setdefault("rated_kw", Rating.of(GeneratorParams(**generator)).kw)
    return with_values(template("params.yaml"), {**values, "generator": generator})


def current_stages_format() -> int:
    return stages_format(parse_yaml(template("dvc.yaml")), Path("dvc.yaml"))


def pristine_stages_name(version: int) -> str:
    """dvc.yaml as gentwin wrote it, from which a later release tells what the user changed."""
    return f".dvc/gentwin-stages-{version}.yaml"


def refuse_occupied(root: Path) -> None:
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file. Name a folder.")
    for name in ("params.yaml", "dvc.yaml", PLANT_FILE):
        if (root / name).exists():
            raise InputError(
                f"{root} already has a {name}, which is left as it is. Name a new folder."
            )


def create_workspace(root: Path, params_text: str | None = None) -> Workspace:
    workspace = Workspace(root)
    refuse_occupied(root)
    write_text(workspace.params_file, params_text or template("params.yaml"))
    prepare_workspace(workspace)
    return workspace


def open_workspace(root: Path) -> Workspace:
    workspace = Workspace(root.resolve())
    if not workspace.params_file.is_file():
        _refuse_plant(root)
        raise InputError(
            f"{root} is not a workspace: it has no params.yaml. Name one with `gentwin -C DIR`, "
            "or make one with `gentwin init DIR`."
        )
    return workspace


def is_outside(root: Path) -> bool:
    """Whether no folder was named, and the present one is neither a workspace nor a plant."""
    return root == Path() and not any(Path(name).exists() for name in ("params.yaml", PLANT_FILE))


def _refuse_plant(root: Path) -> None:
    if (root / PLANT_FILE).exists():
        members = dict.fromkeys(load_plant_params(root).workspaces(root).values())
        places = (f"`gentwin -C {shlex.quote(str(member.resolve()))}`" for member in members)
        raise InputError(
            f"{root.resolve()} is a plant, and this command is for one set. Run it in that set's "
            f"workspace: {' or '.join(places)}."
        )


def open_with_params(root: Path) -> tuple[Workspace, Params]:
    workspace = open_workspace(root)
    return workspace, load_params(workspace.params_file)


def prepare_workspace(workspace: Workspace) -> None:
    """Add whatever a new folder, a fresh clone or a short params.yaml lacks."""
    for folder in (workspace.inbox, workspace.raw, workspace.scratch):
        folder.mkdir(parents=True, exist_ok=True)
    pristine = {pristine_stages_name(current_stages_format()): "dvc.yaml"}
    for name, source in (_STATIC_FILES | pristine).items():
        if not (workspace.root / name).exists():
            write_text(workspace.root / name, template(source))
    add_missing_inputs(workspace)
    _complete_sections(workspace.params_file)
    _match_scm(workspace)


def start_git(workspace: Workspace) -> None:
    """DVC compares runs only under git, and must be told beforehand whether there is one."""
    if not in_git(workspace):
        with suppress(OSError):
            git(workspace, "init")
        _match_scm(workspace)


def in_git(workspace: Workspace) -> bool:
    """Whether git could track this workspace's pointer files."""
    try:  # 0 is ignored; 128 is no repository
        return git(workspace, "check-ignore", "--quiet", "dvc.lock").returncode == 1
    except FileNotFoundError:
        return False


def git(
    workspace: Workspace, *arguments: str, given: bytes | None = None
) -> subprocess.CompletedProcess[bytes]:
    command = ["git", *arguments]
    return subprocess.run(command, cwd=workspace.root, input=given, capture_output=True)


def _match_scm(workspace: Workspace) -> None:
    """DVC must be told when there is no git. That can change, so the setting is a local one."""
    from configobj import ConfigObj

    path = workspace.root / ".dvc" / "config.local"
    config = ConfigObj(str(path), encoding="utf-8")
    wanted = str(not in_git(workspace)).lower()
    if config.get("core", {}).get("no_scm") != wanted:
        config.setdefault("core", {})["no_scm"] = wanted
        config.write()


def _complete_sections(path: Path) -> None:
    """DVC reads UTF-8 only and stops at a section that is absent, though it has defaults."""
    present = read_yaml(path) or {}
    missing = [key for key in Params.model_fields if key not in present and key not in _NOT_FOR_DVC]
    if missing or is_utf16(path):
        write_text(path, patched_text(read_text(path), {key: {} for key in missing}))
