"""One workspace's four Prefect deployments."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from gentwin.common.errors import InputError
from gentwin.common.version import VERSION
from gentwin.flows.check import check
from gentwin.flows.naming import workspace_key
from gentwin.flows.recalibrate import recalibrate
from gentwin.flows.refresh import refresh
from gentwin.flows.watch import watch
from gentwin.params.refresh_times import ScheduleParams
from gentwin.workspace.folders import Workspace

_TAG = "gentwin"
# A stop takes this tag off as it pauses. So a pause with the tag on is the operator's.
_SERVED = "served"


@dataclass(frozen=True)
class Deployment:
    name: str
    cron: str | None
    entrypoint: str
    paused: bool


def deploy(
    client: SyncPrefectClient,
    workspace: Workspace,
    schedule: ScheduleParams,
    pool: str | None = None,
) -> dict[UUID, Deployment]:
    """Create or update them on the server. What the operator paused stays paused."""
    plans: list[tuple[Flow[..., Any], str | None, dict[str, bool]]] = [
        (watch, schedule.watch, {}),
        (refresh, schedule.refresh, {"scheduled": True}),
        (recalibrate, schedule.recalibrate, {"scheduled": True}),
        (check, schedule.check, {}),
    ]
    key, deployments = workspace_key(workspace.root), {}
    for flow, cron, parameters in plans:
        paused, active = _as_the_operator_left_it(client, f"{flow.name}/{key}")
        try:
            schedules = [Cron(cron, timezone=schedule.time_zone, active=active)] if cron else []
        except ValueError as error:
            raise InputError(
                f"{workspace.params_file}: Prefect cannot follow schedule.{flow.name} ({error}). "
                "Write it with numbers, `*`, lists, ranges and steps."
            ) from None
        deployment = RunnerDeployment.from_flow(
            flow,
            name=key,
            schedules=schedules,
            paused=paused,
            parameters={"workspace": str(workspace.root), **parameters},
            tags=[_TAG, _SERVED],
            version=VERSION,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        identifier = deployment.apply(work_pool_name=pool)
        assert isinstance(identifier, UUID)
        deployments[identifier] = Deployment(
            f"{flow.name}/{key}", cron, str(deployment.entrypoint), paused or not active
        )
    return deployments


def _as_the_operator_left_it(client: SyncPrefectClient, name: str) -> tuple[bool, bool]:
    """Whether it is paused, and whether its cron line is active."""
    with suppress(ObjectNotFound):
        found = client.read_deployment_by_name(name)
        return found.paused and _SERVED in found.tags, all(each.active for each in found.schedules)
    return False, True


def stand_down(client: SyncPrefectClient, identifier: UUID) -> None:
    """A server that stays up would go on making runs that nothing carries out."""
    found = client.read_deployment(identifier)
    switched_off = bool(found.schedules) and not any(each.active for each in found.schedules)
    if not found.paused and not switched_off:
        tags = [tag for tag in found.tags if tag != _SERVED]
        client.update_deployment(identifier, DeploymentUpdate(paused=True, tags=tags))
