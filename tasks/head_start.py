"""Preprocess the incoming logs on another core, while they are being validated.

It is only a head start: the stage reuses these files, makes any that are missing, and deletes
those of logs that were refused.
"""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gentwin.common.errors import GentwinError
from gentwin.params import load_params
from gentwin.tasks.plumbing.orphan_guard import tied_command, tied_environment
from gentwin.tasks.preprocess import preprocess_log
from gentwin.workspace import raw
from gentwin.workspace.deadline import remaining_s
from gentwin.workspace.folders import Workspace

_WORTH_IT_BYTES = 20_000_000


@contextmanager
def preprocessing_meanwhile(workspace: Workspace) -> Iterator[None]:
    if sum(path.stat().st_size for path in workspace.incoming.glob("*/*")) < _WORTH_IT_BYTES:
        yield
        return
    silent = subprocess.DEVNULL
    command, env = tied_command(__name__), tied_environment()
    with subprocess.Popen(
        command, cwd=workspace.root, env=env, stdout=silent, stderr=silent
    ) as process:
        try:
            yield
            with suppress(subprocess.TimeoutExpired):
                process.wait(remaining_s())
        finally:
            process.kill()


if __name__ == "__main__":
    here = Workspace(Path())
    for folder in raw.log_folders(here.incoming):
        with suppress(GentwinError):
            preprocess_log(
                here, load_params(here.params_file), raw.read_raw_log(folder), here.incoming
            )
