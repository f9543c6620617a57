"""Run one stage of dvc.yaml in this process, in the current folder."""

import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from gentwin.common.errors import GentwinError, NotEnoughDataError, describe_os_error
from gentwin.common.files import write_document
from gentwin.common.importing import without_collecting
from gentwin.common.memory import returning_memory
from gentwin.params import load_params
from gentwin.workspace.folders import Workspace


def run_stage(name: str) -> int:
    """Its exit code."""
    workspace = Workspace(Path())
    try:
        with without_collecting():
            stage = import_module(f"gentwin.tasks.{name}")
        # One thread gives the same bytes on any number of cores, and is no slower here.
        with threadpool_limits(1), returning_memory():
            stage.run(workspace, load_params(workspace.params_file))
    except (GentwinError, OSError) as error:
        message = describe_os_error(error) if isinstance(error, OSError) else str(error)
        print(f"error: {message}", file=sys.stderr)
        # DVC passes on neither the message nor the exit code, so the flow reads them here.
        with suppress(OSError):
            waiting = isinstance(error, NotEnoughDataError)
            write_document(workspace.stage_error_file, {"message": message, "waiting": waiting})
        return 2
    return 0
