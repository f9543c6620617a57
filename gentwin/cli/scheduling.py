"""The command that runs a workspace's flows on their schedule."""

from typing import Annotated

import typer

from gentwin.cli.output import Answer, say
from gentwin.cli.stopping import stop_signals
from gentwin.common.progress import progress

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
    from gentwin.workspace.lock import only_one
    from gentwin.workspace.scaffold import open_with_params

    workspace, params = open_with_params(context.obj)
    if pool is not None:
        from gentwin.flows.schedule import deploy_to_pool

        deployed = deploy_to_pool(workspace, params.schedule, pool)
        return Answer(deployed, lambda: say(f"Deployed. The workers of {pool} carry out the runs."))
    refusal = f"A schedule is already running for {workspace.root}. Stop that one first."
    with only_one(workspace, "schedule", refusal), stop_signals() as stopping:
        progress.info("Connecting to Prefect")
        from gentwin.flows.schedule import serve_schedule
        from gentwin.flows.server import configured_api_url

        if port and (url := configured_api_url()):
            progress.info("--port has no effect, since PREFECT_API_URL is %s", url)
        served = serve_schedule(workspace, params.schedule, port or DEFAULT_PORT, stopping)
    return Answer(served, lambda: say("The schedule has stopped."))
