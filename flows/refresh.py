"""The refresh flow: raw logs in, a gated and promoted twin out."""

from pathlib import Path

from prefect import State, flow

from gentwin.flows.common import WORKSPACE_FLOW, Result, finish, make_candidate, take_in
from gentwin.tasks.nothing_new import note_up_to_date
from gentwin.tasks.plumbing.exclusive import exclusive


@flow(name="refresh", **WORKSPACE_FLOW)
def refresh(workspace: str, scheduled: bool = False) -> State[Result]:
    """Ingest, validate, retrain, recalibrate and evaluate; promote if every gate passes."""
    with exclusive(Path(workspace)) as (folder, params):
        logs, shortfall = take_in(folder, params)
        decision = make_candidate(folder, params, "refresh", shortfall, scheduled)
        state = finish(folder, params, "refresh", decision, {"logs": logs})
        if decision.gates:
            note_up_to_date(folder)
        return state
