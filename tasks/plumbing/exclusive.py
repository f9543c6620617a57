"""A workspace that is locked, tidied and up to date, for one run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gentwin.params import Params, load_params
from gentwin.tasks.plumbing.recovery import clear_leftovers
from gentwin.tasks.plumbing.worker import worker_for
from gentwin.workspace.folders import Workspace
from gentwin.workspace.lock import locked
from gentwin.workspace.migration import migrate_workspace
from gentwin.workspace.scaffold import open_with_params, prepare_workspace


@contextmanager
def exclusive(root: Path) -> Iterator[tuple[Workspace, Params]]:
    """The workspace, locked and ready, with its parameters as they are once the lock is held."""
    workspace, _ = open_with_params(root)
    with locked(workspace), worker_for(workspace.root):
        params = load_params(workspace.params_file)
        clear_leftovers(workspace)
        migrate_workspace(workspace)
        prepare_workspace(workspace)
        yield workspace, params
