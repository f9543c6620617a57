"""Serve one workspace's deployments until a signal says stop."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import httpx
from prefect import get_client
from prefect.exceptions import ObjectNotFound

from gentwin.errors import InputError
from gentwin.flows.deployments import deploy
from gentwin.flows.server import prefect_api
from gentwin.flows.supervisor import Supervisor
from gentwin.params.schedule import ScheduleParams
from gentwin.store.workspace import Workspace

progress = logging.getLogger("gentwin.progress")


def serve_schedule(
    workspace: Workspace, schedule: ScheduleParams, port: int, stopping: Callable[[], bool]
) -> dict[str, Any]:
    """`port` is for the server that is started if the user has none. Returns what was served."""
    with prefect_api(ui_port=port) as server, get_client(sync_client=True) as client:
        deployments = deploy(workspace, schedule)
        for each in deployments.values():
            when = f"{each.cron} ({schedule.time_zone})" if each.cron else "by hand"
            progress.info("%s: %s", each.name, when)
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
        # A server that stays up would go on making runs that nothing carries out.
        with suppress(httpx.HTTPError):
            for identifier in deployments:
                with suppress(ObjectNotFound):
                    client.pause_deployment(identifier)
    return {
        "ui": server.ui_url,
        "deployments": [{"name": each.name, "cron": each.cron} for each in deployments.values()],
    }
