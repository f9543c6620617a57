"""What differs between Windows and other systems, in files and processes."""

import os
import shutil
import signal
import stat
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

_IN_USE = (5, 32, 33)  # Windows' codes: access denied, sharing violation, lock violation
_IN_USE_PATIENCE_S = 5.0


def apart_from_terminal() -> dict[str, Any]:
    """Options for `Popen`, so that Ctrl-C is for this process and not for the child."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def leave_terminal() -> None:
    """The same, from within the child."""
    if new_session := getattr(os, "setsid", None):
        new_session()
    else:
        with suppress(ValueError):  # only the main thread may
            signal.signal(signal.SIGINT, signal.SIG_IGN)


def kill_family(pid: int) -> None:
    """A process and all that it started. Where there are groups, its orphans too."""
    import psutil  # Every command imports this module, and few come here.

    family = []
    with suppress(psutil.Error):
        family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    if kill_group := getattr(os, "killpg", None):
        with suppress(OSError):
            kill_group(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    for process in family:
        with suppress(psutil.Error):
            process.kill()


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there. Windows first wants each file writable."""
    if not path.is_dir() or path.is_symlink():
        _once_writable(path, lambda: path.unlink(missing_ok=True))
        return
    try:
        shutil.rmtree(path)
    except PermissionError:
        for entry in list(path.iterdir()):
            remove(entry)
        _once_writable(path, path.rmdir)


def replace(source: Path, target: Path) -> None:
    _once_writable(target, lambda: source.replace(target))


def _once_writable(path: Path, action: Callable[[], object]) -> None:
    """Windows also refuses while a file is open, as by the display or a virus scanner."""
    deadline = time.monotonic() + _IN_USE_PATIENCE_S
    while True:
        try:
            action()
        except PermissionError as error:
            if _make_writable(path):
                continue
            if getattr(error, "winerror", None) not in _IN_USE or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
        else:
            return


def _make_writable(path: Path) -> bool:
    """Whether that changed anything."""
    if path.is_symlink() or not path.exists() or (mode := path.stat().st_mode) & stat.S_IWRITE:
        return False
    path.chmod(mode | stat.S_IWRITE)
    return bool(path.stat().st_mode & stat.S_IWRITE)


def flush_to_disk(path: Path) -> None:
    flags = os.O_RDONLY
    if sys.platform == "win32":  # It cannot sync a folder, or through a handle for reading.
        if path.is_dir() or not os.access(path, os.W_OK):
            return
        flags = os.O_RDWR
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_mark(status: os.stat_result) -> list[int] | None:
    """What moves at every write, even one that puts the modification time back.

    Windows has no such thing: its `st_ctime` is when the file was made.
    """
    if sys.platform == "win32":
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def arrival_s(status: os.stat_result) -> float:
    """When a file came into its folder, whatever modification time it brought along.

    On Windows that holds for a copy, and not for a file that was moved within its disk.
    """
    return status.st_ctime
