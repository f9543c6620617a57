"""What the flows share: their options, taking logs in, running the graph, and the final state."""

from dataclasses import asdict, replace
from typing import Any

from prefect import State
from prefect.states import Completed, Failed

from gentwin.common.errors import InputError
from gentwin.flows import steps
from gentwin.flows.events import announce_failure
from gentwin.flows.naming import run_name
from gentwin.params import Params
from gentwin.tasks.accept_logs import intake_summary
from gentwin.tasks.plumbing.commit import commit_pointers
from gentwin.tasks.promote import Decision, name_rivals, report_path, waiting
from gentwin.workspace.folders import Workspace
from gentwin.workspace.registry import Registry

Result = dict[str, Any]

WORKSPACE_FLOW: dict[str, Any] = {
    "flow_run_name": run_name,
    "persist_result": False,
    "on_failure": [announce_failure],
    "on_crashed": [announce_failure],
}


def take_in(workspace: Workspace, params: Params) -> tuple[Result, steps.Shortfall | None]:
    """Ingest, validate and preprocess. Returns what became of each new log."""
    ingested = steps.ingest_logs(workspace, params)
    judged, shortfall = steps.validate_logs(workspace, params)
    if shortfall and judged.quarantined:
        names = ", ".join(name for name, _ in judged.quarantined)
        reasons = "".join(f"\n  {why}" for _, found in judged.quarantined for why in found)
        raise InputError(
            f"No usable log. These went to {workspace.quarantine}: {names}.{reasons}\n"
            "Correct them or params.yaml, and put them back in data/inbox."
        )
    return intake_summary(ingested, judged), shortfall or steps.run_stages(workspace, "preprocess")


def make_candidate(
    workspace: Workspace,
    params: Params,
    flow: str,
    shortfall: steps.Shortfall | None,
    scheduled: bool,
) -> Decision:
    """Run the graph from the split on, to refresh or to recalibrate, and decide on the result."""
    registry = Registry(workspace)
    if scheduled and registry.pointer()["held"]:
        shortfall = steps.Shortfall(
            "The twin was rolled back, so scheduled runs promote nothing. "
            "`gentwin rollback --release` lets them."
        )
    if not shortfall:
        steps.set_stage_inputs(workspace, params, flow == "recalibrate")
        shortfall = steps.run_stages(workspace, "split", "train", "calibrate")
    if shortfall:
        return waiting(registry, shortfall.message)
    name_rivals(workspace, params)
    steps.run_stages(workspace, "evaluate", "gate")
    decision = steps.conclude(workspace, params, flow)
    passing = all(gate.passed for gate in decision.gates)
    if decision.outcome == "unchanged" and passing and registry.needs_retraining():
        awaited = "The last check concluded retrain: put logs from after the change in data/inbox."
        return replace(decision, outcome="waiting", message=f"{decision.message} {awaited}")
    return decision


def finish(
    workspace: Workspace, params: Params, flow: str, decision: Decision, extra: Result
) -> State[Result]:
    if params.git.commit:
        commit_pointers(
            workspace, f"{flow.capitalize()}: {decision.outcome}, version {decision.version}"
        )
    data = asdict(decision) | extra | {"report": report_path(workspace, decision)}
    # A gate's refusal is named Rejected, to stand apart from a crash.
    kind = Failed if decision.outcome == "rejected" else Completed
    return kind(name=decision.outcome.capitalize(), message=decision.message, data=data)
