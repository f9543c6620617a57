"""Start, use and stop the process in `worker_process.py`."""

import json
import subprocess
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from gentwin.common.system import kill_family
from gentwin.tasks.plumbing.orphan_guard import tied_command, tied_environment
from gentwin.tasks.plumbing.worker_process import JOB_ENDED
from gentwin.workspace.deadline import remaining_s

_CURRENT: ContextVar["Worker | None"] = ContextVar("worker", default=None)


class Worker:
    """Its process starts with the first job, and anew after any that fails."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._process: subprocess.Popen[str] | None = None
        self._unfinished = 0

    def begin(self, job: Callable[..., int | None], *arguments: str) -> None:
        """Have it call a module's function, in the workspace, after the jobs before."""
        if self._process and self._process.poll() is not None:
            self.stop()
        self._process = self._process or self._started()
        self._unfinished += 1
        request = json.dumps([job.__module__, job.__name__, *arguments])
        with suppress(OSError):  # If it has just died, `wait` tells.
            print(request, file=self._process.stdin, flush=True)

    def wait(self, hear: Callable[[str], None] = lambda line: None) -> bool:
        """Whether the last job ended well. If not, nothing of it is still running."""
        assert self._process
        succeeded, watchdog = False, None
        try:
            if left_s := remaining_s():
                watchdog = threading.Timer(left_s, kill_family, [self._process.pid])
                watchdog.start()
            for line in self._process.stdout or ():
                if not line.startswith(JOB_ENDED):
                    hear(line.rstrip())
                    continue
                self._unfinished -= 1
                if not self._unfinished:
                    succeeded = line.rstrip() == f"{JOB_ENDED}0"
                    break
        finally:
            if watchdog:
                watchdog.cancel()
            if not succeeded:
                self.stop()
        return succeeded

    def stop(self) -> None:
        if process := self._process:
            self._process, self._unfinished = None, 0
            with suppress(OSError), process:
                if process.poll() is None:
                    kill_family(process.pid)

    def _started(self) -> subprocess.Popen[str]:
        return subprocess.Popen(
            tied_command("gentwin.tasks.plumbing.worker_process"),
            cwd=self.root,
            # DVC runs stage commands in $SHELL, whose start-up files could reorder PATH.
            env=tied_environment() | {"SHELL": "/bin/sh"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )


@contextmanager
def worker_for(root: Path) -> Iterator[Worker]:
    """The worker of the block that this one is in, or one that lasts as long as this."""
    if (current := _CURRENT.get()) and current.root.resolve() == root.resolve():
        yield current
        return
    token = _CURRENT.set(worker := Worker(root))
    try:
        yield worker
    finally:
        _CURRENT.reset(token)
        worker.stop()
