"""One run at a time in a workspace: DVC's own lock covers only one of its commands."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress

from filelock import BaseFileLock, FileLock, Timeout

from gentwin.common.errors import InputError
from gentwin.common.progress import progress
from gentwin.workspace.deadline import remaining_s
from gentwin.workspace.folders import Workspace


@contextmanager
def locked(
    workspace: Workspace,
    name: str = "run",
    while_waiting: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> Iterator[None]:
    """Wait for whoever holds the lock of this name."""
    if not (lock := _tried(workspace, name)).is_locked:
        with while_waiting():
            progress.info("Waiting for another run in %s to end", workspace.root)
            while not lock.is_locked:
                with suppress(Timeout):
                    lock.acquire(timeout=remaining_s() or -1)
    try:
        yield
    finally:
        lock.release()


@contextmanager
def only_one(workspace: Workspace, name: str, refusal: str) -> Iterator[None]:
    """For what runs until it is stopped, and so cannot be waited for."""
    if not (lock := _tried(workspace, name)).is_locked:
        raise InputError(refusal)
    try:
        yield
    finally:
        lock.release()


def _tried(workspace: Workspace, name: str) -> BaseFileLock:
    workspace.scratch.mkdir(exist_ok=True)
    lock = FileLock(workspace.scratch / f"{name}.lock")
    with suppress(Timeout):
        lock.acquire(timeout=0)
    return lock
