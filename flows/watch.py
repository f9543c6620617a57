"""The scheduled run: take in new logs, check the champion, and act on the conclusion."""

from pathlib import Path

from prefect import State, flow

from gentwin.flows import steps
from gentwin.flows.common import WORKSPACE_FLOW, Result, finish, make_candidate, take_in
from gentwin.params import Params
from gentwin.tasks.check import backdated_logs
from gentwin.tasks.plumbing.exclusive import exclusive
from gentwin.tasks.promote import Decision
from gentwin.workspace.folders import Workspace
from gentwin.workspace.registry import Registry


@flow(name="watch", **WORKSPACE_FLOW)
def watch(workspace: str) -> State[Result]:
    """A healthy champion stays. A conclusion stands, and is acted on, until a new check is made."""
    with exclusive(Path(workspace)) as (folder, params):
        registry = Registry(folder)
        logs, shortfall = take_in(folder, params)
        champion = registry.champion_number()
        new = steps.check_champion(folder, params, []) if champion and not shortfall else None
        standing = registry.last_check(stored_logs=True)
        if shortfall or not champion:
            decision = make_candidate(folder, params, "refresh", shortfall, scheduled=True)
        elif standing and standing["conclusion"] != "healthy":
            decision = _remedy(folder, params, standing, is_new=bool(new))
        elif unchecked := backdated_logs(folder, params, logs["accepted"]):
            message = (
                f"{', '.join(unchecked)}: stamped no later than the twin's own data, so not "
                "checked. If that is wrong, set the recorder's clock, and `gentwin check` them."
            )
            decision = Decision("waiting", champion, message)
        else:
            message = "Nothing is new to check."
            if new:
                message = f"{new['conclusion'].capitalize()}. {' '.join(new['reasons'])}"
            decision = Decision("unchanged", champion, message)
        extra = {"logs": logs, "check": new, "conclusion": standing and standing["conclusion"]}
        return finish(folder, params, "watch", decision, extra)


def _remedy(workspace: Workspace, params: Params, check: Result, is_new: bool) -> Decision:
    """Where new bands are not enough to pass the gates, a new model is tried."""
    registry = Registry(workspace)
    for last in registry.decisions()[-1:]:
        if not is_new and last["outcome"] == "rejected" and last["at"] >= check["at"]:
            message = f"Nothing is new. The last new twin stays rejected: {last['message']}"
            return Decision("unchanged", registry.champion_number(), message)
    if check["conclusion"] == "recalibrate":
        decision = make_candidate(workspace, params, "recalibrate", None, scheduled=True)
        if decision.outcome != "rejected":
            return decision
    return make_candidate(workspace, params, "refresh", None, scheduled=True)
