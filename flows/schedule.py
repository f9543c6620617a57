"""Serve one workspace's deployments until a signal says stop."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import httpx
from prefect import get_client
from prefect.exceptions import ObjectNotFound

from gentwin.common.errors import InputError
from gentwin.common.progress import progress
from gentwin.flows.deployments import Deployment, deploy, stand_down
from gentwin.flows.server import Server, configured_api_url, prefect_api
from gentwin.flows.supervisor import Supervisor
from gentwin.params.refresh_times import ScheduleParams
from gentwin.workspace.folders import Workspace


def serve_schedule(
    workspace: Workspace, schedule: ScheduleParams, port: int, stopping: Callable[[], bool]
) -> dict[str, Any]:
    """`port` is for the server that is started if the user has none. Returns what was served."""
    with prefect_api(ui_port=port) as server, get_client(sync_client=True) as client:
        deployments = deploy(client, workspace, schedule)
        _announce(deployments.values(), schedule)
        progress.info("For other commands to use this server: PREFECT_API_URL=%s", server.api_url)
        progress.info("The Prefect UI is at %s and Ctrl-C stops the schedule.", server.ui_url)
        Supervisor(
            client, deployments, schedule.timeout_s, lambda: stopping() or server.has_ended()
        ).serve()
        if server.has_ended() and not stopping():
            raise InputError(
                f"The Prefect server at {server.ui_url} ended, perhaps for lack of memory or disk "
                "space. Start the schedule again."
            )
        with suppress(httpx.HTTPError):
            for identifier in deployments:
                with suppress(ObjectNotFound):
                    stand_down(client, identifier)
    return _summary(server, deployments.values())


def deploy_to_pool(workspace: Workspace, schedule: ScheduleParams, pool: str) -> dict[str, Any]:
    """For the user's own server and workers to carry out."""
    if not configured_api_url():
        raise InputError("--pool needs your own Prefect server. Set PREFECT_API_URL.")
    with prefect_api() as server, get_client(sync_client=True) as client:
        try:
            kind = client.read_work_pool(pool).type
        except ObjectNotFound:
            kind = None
        if kind != "process":
            raise InputError(
                f"There is no process work pool named {pool}. Make one with "
                "`prefect work-pool create NAME --type process`."
            )
        deployments = deploy(client, workspace, schedule, pool).values()
    _announce(deployments, schedule)
    return _summary(server, deployments)


def _announce(deployments: Iterable[Deployment], schedule: ScheduleParams) -> None:
    for each in deployments:
        when = f"{each.cron} ({schedule.time_zone})" if each.cron else "by hand"
        progress.info("%s: %s%s", each.name, when, "; paused in the UI" * each.paused)


def _summary(server: Server, deployments: Iterable[Deployment]) -> dict[str, Any]:
    listed = [{"name": each.name, "cron": each.cron, "paused": each.paused} for each in deployments]
    return {"ui": server.ui_url, "deployments": listed}
