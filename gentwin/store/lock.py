"""One run at a time in a workspace: DVC's own lock covers only one of its commands."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from gentwin.store.workspace import Workspace


@contextmanager
def locked(workspace: Workspace) -> Iterator[None]:
    workspace.scratch.mkdir(exist_ok=True)
    lock = FileLock(workspace.lock_file)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        progress = logging.getLogger("gentwin.progress")
        progress.info("Waiting for another run in %s to end", workspace.root)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
