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
    from gentwin.web.server import serve as run_server
    from gentwin.workspace.scaffold import open_workspace

    url = run_server(open_workspace(context.obj), host, port, token, replay, record)
    return Answer({"url": url}, lambda: say("The display has stopped."))
