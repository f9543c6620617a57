"""Decide on the candidate. If it passes, freeze it as a version and switch the champion."""

import platform
import shutil
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from importlib import metadata
from typing import Any, Literal

from gentwin.common.files import (
    atomic_path,
    content_key,
    file_sha256,
    read_document,
    write_document,
)
from gentwin.common.formats import PHYSICS_FIT
from gentwin.learning.evaluation.gates import Gate, rejection
from gentwin.learning.modelling.evidence import evidence_phrase
from gentwin.learning.splitting.division import PARTS
from gentwin.params import Params
from gentwin.tasks.plumbing.code_hashes import code_fingerprints, installed_commit
from gentwin.tasks.plumbing.dvc_commands import track
from gentwin.tasks.report import Draft, file_report
from gentwin.workspace.band_file import BANDS_FILE
from gentwin.workspace.choice_file import CHOICE_FILE, read_choice
from gentwin.workspace.evaluation_file import (
    EVALUATION_FILE,
    GATES_FILE,
    METRICS_FILE,
    Metrics,
    read_evaluation,
    read_gates,
)
from gentwin.workspace.folders import Workspace
from gentwin.workspace.inputs import EMPTY_INPUTS, read_input, write_input
from gentwin.workspace.model_file import FOLDS_FILE, MODEL_FILE
from gentwin.workspace.parts import is_simulated, read_evidence, read_part
from gentwin.workspace.registry import MANIFEST_FILE, REPORT_FILE, Registry, Version, timestamp
from gentwin.workspace.runs import read_runs

Outcome = Literal["promoted", "rejected", "unchanged", "waiting"]

_CANDIDATE_FILES = (
    MODEL_FILE,
    BANDS_FILE,
    FOLDS_FILE,
    CHOICE_FILE,
    EVALUATION_FILE,
    METRICS_FILE,
    GATES_FILE,
)
_SAME_TWIN = "The new twin equals the twin in use, and meets every requirement."
_PACKAGES = ("gentwin", "numpy", "scipy", "numba", "pandas", "pyarrow", "dvc", "great-expectations")


@dataclass(frozen=True)
class Decision:
    outcome: Outcome
    version: int | None  # the champion afterwards
    message: str
    gates: list[Gate] = field(default_factory=list)
    test: Metrics | None = None
    simulated: bool | None = None
    kind: str | None = None  # these two are the candidate's, or with none the champion's
    evidence: str | None = None
    notes: tuple[str, ...] = ()
    report: str | None = None  # relative to the workspace
    report_problems: tuple[str, ...] = ()

    @property
    def is_reported(self) -> bool:
        return self.outcome in ("promoted", "rejected")

    def with_problems(self, *problems: str) -> "Decision":
        return replace(self, report_problems=(*self.report_problems, *problems))


def candidate_key(workspace: Workspace, params: Params) -> str:
    """Two candidates with one key would be judged alike. A rollback changes the rivals."""
    files = [workspace.candidate / MODEL_FILE, workspace.candidate / BANDS_FILE]
    return content_key(
        [file_sha256(path) for path in (*files, workspace.split_file("test"))],
        params.model_dump(mode="json", include={"metrics", "gates"}),
        *Registry(workspace).pointer()["rollbacks"],
    )


def waiting(registry: Registry, message: str) -> Decision:
    if (number := registry.champion_number()) is None:
        return Decision("waiting", None, message)
    champion = registry.champion()
    return Decision("waiting", number, message, kind=champion.kind, evidence=champion.evidence)


def name_rivals(workspace: Workspace, params: Params) -> None:
    """A candidate that is already decided keeps its rivals, so that nothing reruns."""
    registry = Registry(workspace)
    if not is_decided(workspace, params):
        rivals = {"champion": registry.champion_number(), "versions": registry.in_good_standing()}
        write_input(workspace, "rivals", rivals)


def judge(workspace: Workspace, params: Params) -> Decision:
    """What is to become of the candidate. Nothing changes until `carry_out`."""
    registry = Registry(workspace)
    champion = registry.champion_number()
    evaluation, kind = read_evaluation(workspace.candidate), read_choice(workspace.candidate).kind
    evidence = read_evidence(workspace)
    gates, test = read_gates(workspace.candidate), evaluation.metrics
    simulated, failures = is_simulated(workspace, params), rejection(gates)

    found = Decision(
        "unchanged", champion, "", gates, test, simulated, kind, evidence, tuple(evaluation.notes)
    )

    def decision(outcome: Outcome, message: str, version: int | None = champion) -> Decision:
        return replace(found, outcome=outcome, message=message, version=version)

    if is_decided(workspace, params):
        still = f" The last new twin stays rejected: {failures}" if failures else ""
        return decision("unchanged", f"Nothing is new.{still}")
    for withdrawn in registry.pointer()["withdrawn"]:
        if _is_candidate(registry.version(withdrawn), workspace):
            return decision(
                "unchanged",
                f"The new twin equals version {withdrawn}, which was rolled back. "
                f"`gentwin rollback {withdrawn}` brings it back.",
            )
    if failures:
        return decision("rejected", failures)
    # The same twin is promoted again once a separate run has borne it out.
    if (
        champion
        and _is_candidate(registry.champion(), workspace)
        and not (evidence == "separate_run" and registry.champion().evidence == "cross_validated")
    ):
        if registry.champion().manifest["data"]["test"] == _data_used(workspace)["test"]:
            return decision("unchanged", _SAME_TWIN)
        return decision(
            "waiting",
            f"The newest data has under {params.split.test_events} steps, too few to test a "
            "new twin on. With it, the twin in use still meets every requirement.",
        )
    number = _number_for(registry, candidate_key(workspace, params))
    twin = f"a {kind} model, {evidence_phrase(evidence, test.events)}"
    return decision("promoted", f"Version {number} is now the twin in use: {twin}.", number)


def carry_out(
    workspace: Workspace, params: Params, decision: Decision, draft: Draft | None
) -> Decision:
    """Promote if so decided, file the report, and record the decision.

    The record comes last, so a run that is killed before it decides and reports again.
    """
    if is_decided(workspace, params):
        return decision
    registry, key = Registry(workspace), candidate_key(workspace, params)
    if decision.outcome == "promoted":
        number = _freeze(registry, key, bool(decision.simulated), draft)
        track(workspace, [registry.folder_of(number)])
        registry.switch_champion(number)
    if decision.is_reported:
        decision = _with_report(workspace, decision, draft)
    frozen = read_input(workspace, "frozen")["version"]
    registry.record({"key": key, "recalibrated_from": frozen, **asdict(decision)})
    return decision


def _with_report(workspace: Workspace, decision: Decision, draft: Draft | None) -> Decision:
    with suppress(OSError):  # it must not pass for this decision's page if that one is missing
        workspace.latest_report.unlink()
    if draft is None:
        return decision
    try:
        path = file_report(workspace, draft)
    except OSError as error:
        return decision.with_problems(
            f"The report could not be written to reports/: {error.strerror}. The decision stands."
        )
    return replace(decision, report=path.relative_to(workspace.root).as_posix())


def report_path(workspace: Workspace, decision: Decision) -> str | None:
    """This run's page, or the latest one if the run had nothing to report."""
    if decision.is_reported:
        return str(workspace.root / decision.report) if decision.report else None
    return str(workspace.latest_report) if workspace.latest_report.is_file() else None


def is_decided(workspace: Workspace, params: Params) -> bool:
    """Whether the last decision was on this very candidate."""
    key = candidate_key(workspace, params)
    return any(last["key"] == key for last in Registry(workspace).decisions()[-1:])


def _number_for(registry: Registry, key: str) -> int:
    """The next number, or that of the folder which an interrupted run wrote for this candidate."""
    newest = max(registry.numbers(), default=0)
    return newest if newest and registry.version(newest).manifest["key"] == key else newest + 1


def _is_candidate(version: Version, workspace: Workspace) -> bool:
    return all(
        version.manifest["files"][name] == file_sha256(workspace.candidate / name)
        for name in (MODEL_FILE, BANDS_FILE)
    )


def _data_used(workspace: Workspace) -> dict[str, list[dict[str, Any]]]:
    return {part: list(map(asdict, read_part(workspace, part))) for part in PARTS}


def _freeze(registry: Registry, key: str, simulated: bool, draft: Draft | None) -> int:
    """Write the version's folder whole, or find the one that an interrupted run wrote."""
    workspace, number = registry.workspace, _number_for(registry, key)
    if number in registry.numbers():
        return number
    sources = [workspace.candidate / name for name in _CANDIDATE_FILES]
    sources += [workspace.params_file, workspace.root / "dvc.lock"]
    with atomic_path(registry.folder_of(number)) as folder:
        folder.mkdir()
        for source in sources:
            shutil.copyfile(source, folder / source.name)
        if draft:
            (folder / REPORT_FILE).write_bytes(draft.html.encode())
        manifest = {
            "version": number,
            "created": timestamp(),
            "key": key,
            "simulated": simulated,
            "kind": read_choice(workspace.candidate).kind,
            "evidence": read_evidence(workspace),
            "split": read_document(workspace.split_file("summary")),
            "data": _data_used(workspace),
            "logs": list(map(asdict, read_runs(workspace.runs_file))),
            "inputs": {name: read_input(workspace, name) for name in EMPTY_INPUTS},
            "code": code_fingerprints(),
            "physics_fit": PHYSICS_FIT,
            "commit": installed_commit(),
            "python": platform.python_version(),
            "packages": {name: metadata.version(name) for name in _PACKAGES},
            "files": {path.name: file_sha256(path) for path in sorted(folder.iterdir())},
        }
        write_document(folder / MANIFEST_FILE, manifest)
        for path in folder.iterdir():
            path.chmod(0o444)
    return number
