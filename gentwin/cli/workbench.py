"""The command that opens the engineer's workbench."""

from pathlib import Path
from typing import Annotated

import typer

from gentwin.cli.output import Answer, say


def app(
    context: typer.Context,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="A new or empty folder, or a workspace.")
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="0 takes any free one.", show_default="8000, if free"),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    token: Annotated[
        str | None,
        typer.Option(envvar="GENTWIN_TOKEN", help="The secret that every request must then carry."),
    ] = None,
) -> Answer:
    """Go from a log to a load-test report and a twin, in the browser."""
    from gentwin.web.workbench.launch import run_workbench

    url = run_workbench(folder or context.obj, port, token, open_browser=not no_browser)
    return Answer({"url": url}, lambda: say("The workbench has stopped."))
