"""The refresh flow: raw logs in, a gated and promoted twin out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from prefect import State, flow
from prefect.states import Completed, Failed

from gentwin.errors import InputError
from gentwin.flows import steps
from gentwin.params import Params, load_params
from gentwin.store.lock import locked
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
    return final_state(decision, {"logs": logs, "report": report_path(folder, decision)})


def _retrain(workspace: Workspace, params: Params, shortfall: steps.Shortfall | None) -> Decision:
    shortfall = shortfall or steps.run_stages(
        workspace, "preprocess", "split", "train", "calibrate"
    )
    if shortfall:
        return Decision("waiting", Registry(workspace).champion_number(), shortfall.message)
    name_rivals(workspace, params)
    steps.run_stages(workspace, "evaluate", "gate")
    return steps.conclude(workspace, params, "refresh")


def report_path(workspace: Workspace, decision: Decision) -> str | None:
    """This run's page, or the latest one if the run had nothing to report."""
    if decision.is_reported:
        return str(workspace.root / decision.report) if decision.report else None
    return str(workspace.latest_report) if workspace.latest_report.is_file() else None


def final_state(decision: Decision, extra: Result) -> State[Result]:
    """A gate's refusal is named Rejected, to stand apart from a crash."""
    kind = Failed if decision.outcome == "rejected" else Completed
    return kind(
        name=decision.outcome.capitalize(), message=decision.message, data=asdict(decision) | extra
    )


@contextmanager
def exclusive(root: Path) -> Iterator[tuple[Workspace, Params]]:
    """The workspace, locked and ready, with its parameters as they are once the lock is held."""
    workspace = open_workspace(root)
    load_params(workspace.params_file)
    with locked(workspace):
        params = load_params(workspace.params_file)
        prepare_workspace(workspace)
        yield workspace, params
