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

    def begin(self, *job: str) -> None:
        """Give it a head start: a job that no one waits for, and whose failure does not matter."""
        if self._process and self._process.poll() is not None:
            self.stop()
        self._process = self._process or self._started()
        self._unfinished += 1
        with suppress(OSError):  # If it has just died, reading tells.
            print(json.dumps(job), file=self._process.stdin, flush=True)

    def run(self, *job: str, hear: Callable[[str], None]) -> bool:
        """Whether the job ended well. If not, nothing of it is still running."""
        left_s, succeeded = remaining_s(), False
        self.begin(*job)
        assert self._process
        watchdog = threading.Timer(left_s or 0, kill_family, [self._process.pid])
        if left_s:
            watchdog.start()
        try:
            for line in self._process.stdout or ():
                if not line.startswith(JOB_ENDED):
                    hear(line.rstrip())
                    continue
                self._unfinished -= 1
                if not self._unfinished:
                    succeeded = line.rstrip() == f"{JOB_ENDED}0"
                    break
        finally:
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
