"""The check flow: is the champion still right?"""

from pathlib import Path

from prefect import State, flow
from prefect.states import Completed

from gentwin.flows import steps
from gentwin.flows.common import WORKSPACE_FLOW, Result, take_in
from gentwin.tasks.plumbing.commit import commit_pointers
from gentwin.tasks.plumbing.exclusive import exclusive
from gentwin.workspace.registry import Registry


@flow(name="check", **WORKSPACE_FLOW)
def check(workspace: str, logs: list[str] | None = None) -> State[Result]:
    """Score the champion on the given files, or else on the workspace's new logs."""
    with exclusive(Path(workspace)) as (folder, params):
        registry = Registry(folder)
        version = registry.champion().number
        shortfall = None if logs else take_in(folder, params)[1]
        files = list(map(Path, logs or ()))
        new = None if shortfall else steps.check_champion(folder, params, files)
        if params.git.commit:
            commit_pointers(folder, f"Check version {version}")
        found = new or registry.last_check(stored_logs=True)
    if found is None:
        reason = shortfall.message if shortfall else "Too few steps are newer than the twin in use."
        found = {"conclusion": None, "version": version, "reasons": [reason]}
    plotted = found["conclusion"] not in (None, "inconclusive")
    return Completed(
        name=found["conclusion"].capitalize() if new else "Unchanged",
        message=" ".join(found["reasons"]),
        data=found | {"new": bool(new), "plot": str(folder.coverage_plot) if plotted else None},
    )
