"""The command that runs a workspace's flows on their schedule."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from gentwin.cli.output import Answer, say
from gentwin.cli.stopping import stop_signals
from gentwin.common.errors import InputError
from gentwin.workspace.folders import Workspace

DEFAULT_PORT = 4200


def schedule(
    context: typer.Context,
    port: Annotated[
        int | None,
        typer.Option(
            min=1, max=65535, help="Of the Prefect UI, on loopback.", show_default=str(DEFAULT_PORT)
        ),
    ] = None,
    pool: Annotated[
        str | None, typer.Option(help="Deploy to this process work pool of yours, and return.")
    ] = None,
) -> Answer:
    """Run the flows on the schedule in params.yaml, with the Prefect UI, until stopped."""
    from gentwin.params import load_params
    from gentwin.workspace.scaffold import open_workspace

    workspace = open_workspace(context.obj)
    params = load_params(workspace.params_file)
    progress = logging.getLogger("gentwin.progress")
    if pool is not None:
        from gentwin.flows.schedule import deploy_to_pool

        deployed = deploy_to_pool(workspace, params.schedule, pool)
        return Answer(deployed, lambda: say(f"Deployed. The workers of {pool} carry out the runs."))
    with _only_schedule(workspace), stop_signals() as stopping:
        progress.info("Connecting to Prefect")
        from gentwin.flows.schedule import serve_schedule
        from gentwin.flows.server import configured_api_url

        if port and (url := configured_api_url()):
            progress.info("--port has no effect, since PREFECT_API_URL is %s", url)
        served = serve_schedule(workspace, params.schedule, port or DEFAULT_PORT, stopping)
    return Answer(served, lambda: say("The schedule has stopped."))


@contextmanager
def _only_schedule(workspace: Workspace) -> Iterator[None]:
    from filelock import FileLock, Timeout

    workspace.scratch.mkdir(exist_ok=True)
    try:
        held = FileLock(workspace.scratch / "schedule.lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"A schedule is already running for {workspace.root}. Stop that one first."
        ) from None
    with held:
        yield
