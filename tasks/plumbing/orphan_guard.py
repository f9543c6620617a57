"""Child processes that end when the process that started them ends, even by `kill -9`.

`python -m gentwin.tasks.plumbing.orphan_guard MODULE ARGUMENTS…` runs any module that way.
"""

import os
import runpy
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from gentwin.common.offline import stay_offline

_OWNER_VARIABLE = "GENTWIN_OWNER_PID"
_POLL_S = 0.1


def tied_command(module: str, *arguments: str) -> list[str]:
    # -P keeps a file in the workspace from standing in for a library.
    return [sys.executable, "-P", "-m", "gentwin.tasks.plumbing.orphan_guard", module, *arguments]


def tied_environment() -> dict[str, str]:
    """For a child of this process. Stage commands find this environment's `python` first."""
    stay_offline()
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    return os.environ | {
        _OWNER_VARIABLE: str(os.getpid()),
        "PATH": search_path,
        "PYTHONIOENCODING": "utf-8:backslashreplace",
        "PYTHONUNBUFFERED": "1",
    }


def exit_with_owner() -> None:
    """Watch every ancestor up to the owner: a killed `dvc` would leave its stage running."""
    if _OWNER_VARIABLE not in os.environ:
        return
    ancestors = psutil.Process().parents()
    pids, owner = [ancestor.pid for ancestor in ancestors], int(os.environ[_OWNER_VARIABLE])
    if owner not in pids:
        os._exit(1)
    watched = ancestors[: pids.index(owner) + 1]
    threading.Thread(target=_watch, args=(watched,), daemon=True).start()


def _watch(processes: list[psutil.Process]) -> None:
    with suppress(psutil.NoSuchProcess):
        while all(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in processes):
            time.sleep(_POLL_S)
    os._exit(1)


if __name__ == "__main__":
    exit_with_owner()
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
