"""Rebuild a version from its raw logs and parameters, and compare the result with it."""

import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from gentwin.common.errors import GentwinError, InputError
from gentwin.common.files import file_sha256
from gentwin.common.formats import PHYSICS_FIT
from gentwin.common.progress import progress
from gentwin.params.upgrading import params_as_they_ran
from gentwin.tasks.plumbing.code_hashes import code_fingerprints
from gentwin.tasks.plumbing.differences import TOLERANCE, differences
from gentwin.tasks.plumbing.dvc_commands import run_dvc
from gentwin.workspace.choice_file import read_choice
from gentwin.workspace.folders import Workspace
from gentwin.workspace.inputs import write_input
from gentwin.workspace.lock import locked
from gentwin.workspace.raw import read_raw_log
from gentwin.workspace.registry import Registry, Version
from gentwin.workspace.scaffold import create_workspace

Result = Literal["identical", "within_tolerance", "intact", "different"]

_WORST_LAST: tuple[Result, ...] = ("identical", "within_tolerance", "intact", "different")
_COMPARED = ("model.npz", "bands.parquet", "metrics.json", "gates.json")
_NOT_REBUILT = (
    "its files and raw logs match their hashes. It cannot be rebuilt here, since this release fits "
    "the physics model otherwise."
)


@dataclass(frozen=True)
class Audit:
    version: int
    result: Result
    findings: list[str]
    code: list[str]  # how the installed code differs from the version's
    tolerance: float = TOLERANCE


def audit(workspace: Workspace, number: int) -> Audit:
    """A recalibrated version only passed its model through, so its origins are rebuilt too."""
    registry = Registry(workspace)
    outcomes: list[tuple[Result, list[str]]] = []
    chain = [registry.version(number)]
    while origin := chain[-1].recalibrated_from:
        chain.append(registry.version(origin))
    with locked(workspace):
        for version in dict.fromkeys([chain[-1], chain[0]]):
            progress.info("Auditing version %d", version.number)
            result, findings = _rebuild(workspace, version)
            outcomes.append((result, [f"Version {version.number}: {text}" for text in findings]))
    return Audit(
        version=number,
        result=max((result for result, _ in outcomes), key=_WORST_LAST.index),
        findings=[text for _, findings in outcomes for text in findings],
        code=list(dict.fromkeys(text for version in chain for text in _code_changes(version))),
    )


def _edits(workspace: Workspace, version: Version) -> Iterator[str]:
    """DVC accepts edited raw data without a word, so the hashes taken at ingest decide."""
    for name, sha256 in version.manifest["files"].items():
        path = version.folder / name
        if not path.is_file() or file_sha256(path) != sha256:
            yield f"{name} was changed or removed after promotion ({path})."
    for log in version.manifest["logs"]:
        folder = workspace.raw / log["log_id"]
        if not folder.is_dir():
            raise InputError(
                f"The raw log {log['name']} ({folder}) is not here. Fetch it with `dvc pull`, or "
                "restore it with `dvc checkout`."
            )
        raw = read_raw_log(folder)
        if raw.sha256 != log["sha256"] or not raw.is_intact_in(workspace.raw):
            yield f"the raw log {log['name']} was edited after it was taken in ({folder})."


def _rebuild(workspace: Workspace, version: Version) -> tuple[Result, list[str]]:
    if edits := list(_edits(workspace, version)):
        return "different", edits
    choice, fit_changed = (
        read_choice(version.folder),
        version.manifest["physics_fit"] != PHYSICS_FIT,
    )
    if fit_changed and choice.kind != "hankel":
        return "intact", [_NOT_REBUILT]
    with TemporaryDirectory(dir=workspace.scratch, prefix="scratch-") as folder:
        scratch = _copy_inputs(workspace, version, Path(folder))
        try:
            run_dvc(scratch, ["repro", "--force"], lambda line: progress.info("    %s", line))
        except GentwinError as error:
            raise InputError(f"Version {version.number} could not be rebuilt. {error}") from None
        if fit_changed and read_choice(scratch.candidate).kind != "hankel":  # The new fit has won.
            return "intact", [_NOT_REBUILT]
        files = version.manifest["files"]
        unequal = [
            name for name in _COMPARED if file_sha256(scratch.candidate / name) != files[name]
        ]
        if not unequal:
            return "identical", ["the model, band table, metrics and gates match byte for byte."]
        if found := list(differences(version.folder, scratch)):
            return "different", found
        return "within_tolerance", [f"{', '.join(unequal)} differ, by under {TOLERANCE:g}."]


def _copy_inputs(workspace: Workspace, version: Version, root: Path) -> Workspace:
    scratch = create_workspace(root, params_as_they_ran(version.folder / "params.yaml"))
    inputs = version.manifest["inputs"]
    for name, content in inputs.items():
        write_input(scratch, name, content)
    numbers = {*inputs["rivals"]["versions"], *filter(None, [version.recalibrated_from])}
    folders = [workspace.raw / log["log_id"] for log in version.manifest["logs"]]
    for folder in (*folders, *(Registry(workspace).version(number).folder for number in numbers)):
        shutil.copytree(folder, root / folder.relative_to(workspace.root), copy_function=_link)
    return scratch


def _link(source: str, target: str) -> None:
    """Stages only read these, and logs are large."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def _code_changes(version: Version) -> Iterator[str]:
    manifest = version.manifest
    if manifest["code"] != code_fingerprints():
        commit = f", commit {manifest['commit']}" if manifest["commit"] else ""
        yield (
            f"The installed code differs from the code that made version {version.number}. To "
            f"rebuild with that, install gentwin {manifest['packages']['gentwin']}{commit}."
        )
    for name, then in manifest["packages"].items():
        if name != "gentwin" and metadata.version(name) != then:
            yield f"{name} is {metadata.version(name)}, and was {then}."
