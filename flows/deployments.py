"""One workspace's four Prefect deployments."""

from dataclasses import dataclass
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from gentwin import __version__
from gentwin.errors import InputError
from gentwin.flows.check import check
from gentwin.flows.naming import workspace_key
from gentwin.flows.recalibrate import recalibrate
from gentwin.flows.refresh import refresh
from gentwin.flows.watch import watch
from gentwin.params.schedule import ScheduleParams
from gentwin.store.workspace import Workspace


@dataclass(frozen=True)
class Deployment:
    name: str
    cron: str | None
    entrypoint: str


def deploy(workspace: Workspace, schedule: ScheduleParams) -> dict[UUID, Deployment]:
    """Create or update them on the server."""
    plans: list[tuple[Flow[..., Any], str | None, dict[str, bool]]] = [
        (watch, schedule.watch, {}),
        (refresh, schedule.refresh, {"scheduled": True}),
        (recalibrate, schedule.recalibrate, {"scheduled": True}),
        (check, schedule.check, {}),
    ]
    key, deployments = workspace_key(workspace.root), {}
    for flow, cron, parameters in plans:
        try:
            schedules = [Cron(cron, timezone=schedule.time_zone)] if cron else []
        except ValueError as error:
            raise InputError(
                f"{workspace.params_file}: Prefect cannot follow schedule.{flow.name} ({error}). "
                "Write it with numbers, `*`, lists, ranges and steps."
            ) from None
        deployment = RunnerDeployment.from_flow(
            flow,
            name=key,
            schedules=schedules,
            paused=False,
            parameters={"workspace": str(workspace.root), **parameters},
            tags=["gentwin"],
            version=__version__,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        identifier = deployment.apply()
        assert isinstance(identifier, UUID)
        deployments[identifier] = Deployment(f"{flow.name}/{key}", cron, str(deployment.entrypoint))
    return deployments
