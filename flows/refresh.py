"""The refresh flow: raw logs in, a gated and promoted twin out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from prefect import State, flow
from prefect.states import Completed, Failed

from gentwin.errors import InputError
from gentwin.flows import steps
from gentwin.params import Params, load_params
from gentwin.store.registry import Registry
from gentwin.store.scaffold import open_workspace, prepare_workspace
from gentwin.store.workspace import Workspace
from gentwin.tasks.commit import commit_pointers
from gentwin.tasks.promote import Decision, name_rivals

Result = dict[str, Any]


@flow(name="refresh", persist_result=False)
def refresh(workspace: str) -> State[Result]:
    """Ingest, validate, retrain, recalibrate and evaluate; promote if every gate passes."""
    with exclusive(Path(workspace)) as (folder, params):
        ingested = steps.ingest_logs(folder, params)
        admitted, shortfall = steps.validate_logs(folder, params)
        if shortfall and admitted.quarantined:
            names = ", ".join(name for name, _ in admitted.quarantined)
            reasons = "".join(f"\n  {why}" for _, found in admitted.quarantined for why in found)
            raise InputError(
                f"No usable log. These went to {folder.quarantine}: {names}.{reasons}\n"
                "Correct them or params.yaml, and put them back in data/inbox."
            )
        decision = _retrain(folder, params, shortfall)
        if params.git.commit:
            commit_pointers(folder, f"Refresh: {decision.outcome}, champion {decision.version}")
    logs = {
        "accepted": list(admitted.accepted),
        "duplicates": list(ingested.duplicates),
        "unreadable": list(ingested.unreadable),
        "still_being_written": list(ingested.waiting),
        "quarantined": [{"name": n, "reasons": list(why)} for n, why in admitted.quarantined],
    }
    return final_state(decision, {"logs": logs})


def _retrain(workspace: Workspace, params: Params, shortfall: steps.Shortfall | None) -> Decision:
    shortfall = shortfall or steps.run_stages(
        workspace, "preprocess", "split", "train", "calibrate"
    )
    if shortfall:
        return Decision("waiting", Registry(workspace).champion_number(), shortfall.message)
    name_rivals(workspace, params)
    steps.run_stages(workspace, "evaluate", "gate")
    return steps.promote_candidate(workspace, params)


def final_state(decision: Decision, extra: Result) -> State[Result]:
    """A gate's refusal is named Rejected, to stand apart from a crash."""
    kind = Failed if decision.outcome == "rejected" else Completed
    return kind(
        name=decision.outcome.capitalize(), message=decision.message, data=asdict(decision) | extra
    )


@contextmanager
def exclusive(root: Path) -> Iterator[tuple[Workspace, Params]]:
    """One run at a time in a workspace: DVC's own lock covers only one of its commands."""
    workspace = open_workspace(root)
    load_params(workspace.params_file)
    workspace.scratch.mkdir(exist_ok=True)
    lock = FileLock(workspace.scratch / "run.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        steps.progress.info("Waiting for another run in %s to end", workspace.root)
        lock.acquire()
    try:
        params = load_params(workspace.params_file)
        prepare_workspace(workspace)
        yield workspace, params
    finally:
        lock.release()
