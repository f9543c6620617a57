"""Run a flow from the command line and hand back its result."""

import time
from contextlib import suppress
from typing import Any

import httpx
from prefect import Flow, State, get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.events.worker import EventsWorker

from gentwin.common.errors import GentwinError
from gentwin.flows.server import prefect_api

_RECORDING_TIMEOUT_S = 8
_RECORDING_POLL_S = 0.4


def run_flow(flow: Flow[..., Any], **parameters: Any) -> dict[str, Any]:
    """The flow's result, rejected or not. What the flow raised is raised here."""
    with prefect_api() as server:
        try:
            state = flow(**parameters, return_state=True)
            with suppress(httpx.HTTPError):
                _await_task_records(state)
            return result_of(state)
        except httpx.HTTPError as error:
            raise GentwinError(
                f"The Prefect server at {server.api_url} stopped answering ({error}). Nothing is "
                "lost: once it is back, run the command again, and it goes on from where it was."
            ) from None


def result_of(state: State[Any]) -> dict[str, Any]:
    result = getattr(state.data, "result", state.data)  # Prefect wraps what completed runs return
    if isinstance(result, BaseException):
        raise result
    return dict(result)


def _await_task_records(state: State[Any]) -> None:
    """The server records task runs a moment late, and ours is about to stop."""
    EventsWorker.instance().wait_until_empty()
    flow_run = FlowRunFilter(id=FlowRunFilterId(any_=[state.state_details.flow_run_id]))
    deadline = time.monotonic() + _RECORDING_TIMEOUT_S
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            runs = client.read_task_runs(flow_run_filter=flow_run)
            if all(run.state and run.state.is_final() for run in runs):
                return
            time.sleep(_RECORDING_POLL_S)
