"""Open a folder as a workbench, and serve it until stopped."""

import shlex
import socket
import threading
import webbrowser
from contextlib import closing, suppress
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from gentwin.common.errors import InputError
from gentwin.common.offline import stay_offline
from gentwin.common.progress import progress
from gentwin.live.feed import Feed
from gentwin.params.plant import PLANT_FILE
from gentwin.web.app import create_app
from gentwin.web.champion import Champion
from gentwin.web.server import check_token, listen, run_until_stopped
from gentwin.web.workbench.build import Builder
from gentwin.web.workbench.routes import workbench_routes
from gentwin.workspace.folders import Workspace
from gentwin.workspace.lock import only_one
from gentwin.workspace.scaffold import create_workspace, new_params_text, open_workspace, start_git

_HOST, _USUAL_PORT = "127.0.0.1", 8000
_CLUTTER = ("thumbs.db", "desktop.ini")


def run_workbench(root: Path, port: int | None, token: str | None, open_browser: bool) -> str:
    """Until Ctrl-C or SIGTERM. Returns the address that was served."""
    check_token(token)
    stay_offline()
    with _listen(port) as listener, threadpool_limits(1):
        workspace = open_or_create(root)
        refusal = f"A workbench is already open on {root}. Use that one, or stop it first."
        with only_one(workspace, "workbench", refusal), closing(Builder(workspace)) as builder:
            routes = workbench_routes(workspace, builder)
            app = create_app(Champion(workspace, awaited=True), Feed(), token, routes)
            url = f"http://{_HOST}:{listener.getsockname()[1]}"
            threading.Thread(target=_warm_up, args=[builder], daemon=True).start()
            progress.info("The workbench is at %s. Ctrl-C stops it.", url)
            if open_browser:  # A browser in the terminal would hold this thread.
                address = f"{url}/?token={token}" if token else url
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            run_until_stopped(app, listener)
    return url


def open_or_create(root: Path) -> Workspace:
    """A workspace's files are never scattered among somebody's own."""
    if Workspace(root).params_file.exists() or (root / PLANT_FILE).exists():
        return open_workspace(root)
    if root.is_dir() and any(each.name.lower() not in _CLUTTER for each in root.glob("[!.]*")):
        raise InputError(
            f"{root.resolve()} holds other files, and is not a workspace. Name a new folder, as in "
            f"`gentwin app {shlex.quote(str(root / 'genset'))}`, and drop your logs on its page."
        )
    start_git(create_workspace(root, new_params_text({})))
    progress.info("Made the workspace %s", root.resolve())
    return open_workspace(root)


def _listen(port: int | None) -> socket.socket:
    if port is None:
        with suppress(InputError):
            return listen(_HOST, _USUAL_PORT)
    return listen(_HOST, port or 0)


def _warm_up(builder: Builder) -> None:
    """What is slow to start, in the order that it will be wanted."""
    import_module("gentwin.measurements.logs.validation.rules")
    builder.start_prefect()
