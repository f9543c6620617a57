"""Decide on the candidate. If it passes, freeze it as a version and switch the champion."""

import platform
import shutil
from dataclasses import asdict, dataclass, field
from importlib import metadata
from typing import Any, Literal

from gentwin.params import Params
from gentwin.splitting.division import PARTS
from gentwin.store.band_file import BANDS_FILE
from gentwin.store.files import atomic_path, content_key, file_sha256, read_document, write_document
from gentwin.store.model_file import MODEL_FILE
from gentwin.store.parts import read_part
from gentwin.store.registry import MANIFEST_FILE, Registry, Version, timestamp
from gentwin.store.runs import read_runs
from gentwin.store.workspace import Workspace
from gentwin.tasks.dvc_commands import track
from gentwin.tasks.fingerprint import code_fingerprint

Outcome = Literal["promoted", "rejected", "unchanged", "waiting"]

_CANDIDATE_FILES = (
    MODEL_FILE,
    BANDS_FILE,
    "selection.json",
    "evaluation.json",
    "metrics.json",
    "gates.json",
)
_PACKAGES = ("gentwin", "numpy", "scipy", "numba", "pandas", "pyarrow", "dvc", "great-expectations")


@dataclass(frozen=True)
class Decision:
    outcome: Outcome
    version: int | None  # the champion afterwards
    message: str
    gates: list[dict[str, Any]] = field(default_factory=list)
    test: dict[str, Any] | None = None
    simulated: bool | None = None


def candidate_key(workspace: Workspace, params: Params) -> str:
    """Two candidates with one key would be judged alike."""
    files = [workspace.candidate / MODEL_FILE, workspace.candidate / BANDS_FILE]
    return content_key(
        [file_sha256(path) for path in (*files, workspace.split_file("test"))],
        params.model_dump(mode="json", include={"metrics", "gates"}),
    )


def name_rivals(workspace: Workspace, params: Params) -> None:
    """A candidate that is already decided keeps its rivals, so that nothing reruns."""
    registry = Registry(workspace)
    if not _last_decision_on(registry, candidate_key(workspace, params)):
        rivals = {"champion": registry.champion_number(), "versions": registry.numbers()}
        write_document(workspace.rivals_file, rivals)


def decide(workspace: Workspace, params: Params) -> Decision:
    registry, key = Registry(workspace), candidate_key(workspace, params)
    gates = read_document(workspace.candidate / "gates.json")["gates"]
    test = read_document(workspace.candidate / "metrics.json")
    simulated = params.about.is_simulated(
        read_document(workspace.split_file("summary"))["simulated"]
    )
    failures = ". ".join(gate["message"] for gate in gates if not gate["passed"])

    def decision(outcome: Outcome, message: str) -> Decision:
        return Decision(outcome, registry.champion_number(), message, gates, test, simulated)

    if _last_decision_on(registry, key):
        still = f" The last candidate stays rejected: {failures}." if failures else ""
        return decision("unchanged", f"Nothing is new.{still}")
    if failures:
        made = decision("rejected", f"{failures}.")
    elif registry.champion_number() and _is_candidate(registry.champion(), workspace):
        if registry.champion().manifest["data"]["test"] == _data_used(workspace)["test"]:
            made = decision("unchanged", "The candidate is the champion, and passes the gates.")
        else:
            made = decision(
                "waiting",
                f"The newest data has under {params.split.test_events} events, too few to test a "
                "new model on. With it, the champion still passes the gates.",
            )
    else:
        number = _freeze(registry, key, simulated)
        track(workspace, [registry.folder_of(number)])
        registry.switch_champion(number)
        made = decision("promoted", f"Version {number} is the champion.")
    registry.record({"key": key, **asdict(made)})
    return made


def _last_decision_on(registry: Registry, key: str) -> bool:
    return any(last["key"] == key for last in registry.decisions()[-1:])


def _is_candidate(version: Version, workspace: Workspace) -> bool:
    return all(
        version.manifest["files"][name] == file_sha256(workspace.candidate / name)
        for name in (MODEL_FILE, BANDS_FILE)
    )


def _data_used(workspace: Workspace) -> dict[str, list[dict[str, Any]]]:
    return {part: list(map(asdict, read_part(workspace, part))) for part in PARTS}


def _freeze(registry: Registry, key: str, simulated: bool) -> int:
    """Write the version's folder whole, or find the one that an interrupted run wrote."""
    workspace, newest = registry.workspace, max(registry.numbers(), default=0)
    if newest and registry.version(newest).manifest["key"] == key:
        return newest
    sources = [workspace.candidate / name for name in _CANDIDATE_FILES]
    sources += [workspace.params_file, workspace.root / "dvc.lock"]
    with atomic_path(registry.folder_of(newest + 1)) as folder:
        folder.mkdir()
        for source in sources:
            shutil.copyfile(source, folder / source.name)
        manifest = {
            "version": newest + 1,
            "created": timestamp(),
            "key": key,
            "simulated": simulated,
            "split": read_document(workspace.split_file("summary")),
            "data": _data_used(workspace),
            "logs": list(map(asdict, read_runs(workspace.runs_file))),
            "rivals": read_document(workspace.rivals_file),
            "code": {part: code_fingerprint(part) for part in ("reading", "modelling")},
            "python": platform.python_version(),
            "packages": {name: metadata.version(name) for name in _PACKAGES},
            "files": {source.name: file_sha256(folder / source.name) for source in sources},
        }
        write_document(folder / MANIFEST_FILE, manifest)
        for path in folder.iterdir():
            path.chmod(0o444)
    return newest + 1
