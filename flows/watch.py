"""The scheduled run: take in new logs, check the champion, and act on the conclusion."""

from pathlib import Path

from prefect import State, flow

from gentwin.flows import steps
from gentwin.flows.common import Result, exclusive, finish, make_candidate, take_in
from gentwin.flows.options import WORKSPACE_FLOW
from gentwin.store.registry import Registry
from gentwin.tasks.promote import Decision

_REMEDIES = {"recalibrate": "recalibrate", "retrain": "refresh"}


@flow(name="watch", **WORKSPACE_FLOW)
def watch(workspace: str) -> State[Result]:
    """A healthy champion stays. A conclusion stands, and is acted on, until a new check is made."""
    with exclusive(Path(workspace)) as (folder, params):
        registry = Registry(folder)
        logs, shortfall = take_in(folder, params)
        champion = registry.champion_number()
        new = steps.check_champion(folder, params, []) if champion and not shortfall else None
        standing = registry.last_check() or {"conclusion": None}
        remedy = _REMEDIES.get(standing["conclusion"]) if champion else "refresh"
        if remedy or shortfall:
            decision = make_candidate(
                folder, params, remedy or "refresh", shortfall, scheduled=True
            )
        else:
            message = f"Healthy. {' '.join(new['reasons'])}" if new else "Nothing is new to check."
            decision = Decision("unchanged", champion, message)
        extra = {"logs": logs, "check": new, "conclusion": standing["conclusion"]}
        return finish(folder, params, "watch", decision, extra)
