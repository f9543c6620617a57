"""The recalibrate flow: new bands around the champion's frozen model."""

from pathlib import Path

from prefect import State, flow

from gentwin.flows.common import WORKSPACE_FLOW, Result, finish, make_candidate, take_in
from gentwin.tasks.plumbing.exclusive import exclusive
from gentwin.workspace.registry import Registry


@flow(name="recalibrate", **WORKSPACE_FLOW)
def recalibrate(workspace: str, scheduled: bool = False) -> State[Result]:
    """Size new bands on the newest data, test them on later data, and promote through the gates."""
    with exclusive(Path(workspace)) as (folder, params):
        Registry(folder).champion()  # without one, stop before any work
        logs, shortfall = take_in(folder, params)
        decision = make_candidate(folder, params, "recalibrate", shortfall, scheduled)
        return finish(folder, params, "recalibrate", decision, {"logs": logs})
