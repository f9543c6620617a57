"""One run at a time in a workspace: DVC's own lock covers only one of its commands."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import BaseFileLock, FileLock, Timeout

from gentwin.workspace.deadline import remaining_s
from gentwin.workspace.folders import Workspace


@contextmanager
def locked(workspace: Workspace) -> Iterator[None]:
    workspace.scratch.mkdir(exist_ok=True)
    lock = FileLock(workspace.lock_file)
    acquire(lock, workspace)
    try:
        yield
    finally:
        lock.release()


def acquire(lock: BaseFileLock, workspace: Workspace) -> None:
    with suppress(Timeout):
        lock.acquire(timeout=0)
        return
    logging.getLogger("gentwin.progress").info(
        "Waiting for another run in %s to end", workspace.root
    )
    while not lock.is_locked:
        with suppress(Timeout):
            lock.acquire(timeout=remaining_s() or -1)
