"""The command that serves the operator's display."""

from pathlib import Path
from typing import Annotated

import typer

from gentwin.cli.output import Answer, say


def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = 8000,
    host: Annotated[str, typer.Option(help="Any but loopback needs a token.")] = "127.0.0.1",
    token: Annotated[
        str | None,
        typer.Option(envvar="GENTWIN_TOKEN", help="The secret that every request must then carry."),
    ] = None,
    replay: Annotated[
        Path | None, typer.Option(metavar="LOG", help="Play this log as if it were live.")
    ] = None,
    record: Annotated[bool, typer.Option("--record", help="Also record the live source.")] = False,
) -> Answer:
    """Serve the operator's display and the HTTP API, until stopped."""
    from gentwin.params.plant import PLANT_FILE
    from gentwin.web.server import serve as run_server
    from gentwin.workspace.folders import Workspace
    from gentwin.workspace.scaffold import open_workspace

    is_plant = (context.obj / PLANT_FILE).exists()
    workspace = Workspace(context.obj.resolve()) if is_plant else open_workspace(context.obj)
    url = run_server(workspace, host, port, token, replay, record)
    return Answer({"url": url}, lambda: say("The display has stopped."))
