"""Prefect events that an automation can notify on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from prefect import Flow, State
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.events import emit_event

from gentwin.flows.naming import workspace_key

REJECTED = "gentwin.rejected"
FAILED = "gentwin.failed"
DRIFT = "gentwin.drift"

_MAX_MESSAGE_CHARACTERS = 4000


def announce_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """A flow's hook for the failed and crashed states."""
    announce(REJECTED if state.name == "Rejected" else FAILED, flow_run, state.message or "")


def announce_drift(check: Mapping[str, Any]) -> None:
    """Within a flow, for a check just made. It does not wait for the remedy, which may fail."""
    context = FlowRunContext.get()
    if context and context.flow_run and check["conclusion"] in ("recalibrate", "retrain"):
        message = " ".join(check["reasons"])
        announce(DRIFT, context.flow_run, message, conclusion=check["conclusion"])


def announce(event: str, run: FlowRun, message: str, **details: str) -> None:
    root = Path(str(run.parameters.get("workspace", "")))
    emit_event(
        event,
        resource={
            "prefect.resource.id": f"gentwin.workspace.{workspace_key(root)}",
            "prefect.resource.name": root.name,
        },
        related=[
            {
                "prefect.resource.id": f"prefect.flow-run.{run.id}",
                "prefect.resource.role": "flow-run",
                "prefect.resource.name": run.name,
            }
        ],
        payload={"workspace": str(root), "message": message[:_MAX_MESSAGE_CHARACTERS], **details},
    )
