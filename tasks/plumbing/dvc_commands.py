"""Run DVC in a workspace."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from gentwin.common.errors import InputError, NotEnoughDataError
from gentwin.common.files import read_document
from gentwin.tasks.plumbing.recovery import journaled
from gentwin.tasks.plumbing.worker import worker_for
from gentwin.tasks.plumbing.worker_process import dvc_main
from gentwin.workspace.deadline import remaining_s
from gentwin.workspace.folders import Workspace

Say = Callable[[str], None]

_DVC_CHATTER = re.compile(
    r"Running stage|> python|Updating lock|Generating lock|Use `dvc push|To track the|git add"
    r"|To enable auto|dvc config|Data and pipelines|Verifying|ERROR: failed to repro|error: "
    r"|'.*\.dvc' didn't change|Stage '"
)
_USER_TROUBLE = re.compile(
    r"No space left|File too large|Disk quota|Permission denied|Read-only file|acquire lock"
    r"|is busy|dvc\.yaml|dvc\.lock|params\.yaml|missing data|config file error"
)


class StageCrashError(RuntimeError):
    """DVC or a stage ended for a reason that is not the user's to mend."""


def reproduce(workspace: Workspace, stages: Sequence[str], say: Say, force: bool = False) -> None:
    """Run just these stages, if they are stale. The caller has run the ones before them."""
    flags = ["--force"] if force else []
    with journaled(workspace, [workspace.root / "dvc.lock"]):
        output = run_dvc(workspace, ["repro", "--single-item", *flags, *stages], say)
    if f"Running stage '{stages[-1]}'" not in output:
        say("Up to date.")


def track(workspace: Workspace, folders: Sequence[Path]) -> None:
    """`dvc add` each folder that has no pointer file yet, so that `dvc push` carries it."""
    if new := [folder for folder in folders if not folder.with_suffix(".dvc").exists()]:
        paths = [folder.relative_to(workspace.root).as_posix() for folder in new]
        with journaled(workspace, [folder.with_suffix(".dvc") for folder in new]):
            run_dvc(workspace, ["add", "--no-relink", *paths])


def track_raw_logs(workspace: Workspace) -> None:
    track(workspace, sorted(path for path in workspace.raw.glob("[!.]*") if path.is_dir()))


def run_dvc(workspace: Workspace, arguments: Sequence[str], say: Say = lambda line: None) -> str:
    workspace.stage_error_file.unlink(missing_ok=True)
    lines = []

    def hear(line: str) -> None:
        lines.append(line)
        if line.strip() and not _DVC_CHATTER.match(line.strip()):
            say(line)

    with worker_for(workspace.root) as worker:
        worker.begin(dvc_main, *arguments)
        succeeded = worker.wait(hear)
    output = "\n".join(lines).strip()
    if not succeeded:
        remaining_s()
        raise _failure(workspace, arguments, output)
    return output


def _failure(workspace: Workspace, arguments: Sequence[str], output: str) -> Exception:
    if workspace.stage_error_file.exists():
        error = read_document(workspace.stage_error_file)
        return (NotEnoughDataError if error["waiting"] else InputError)(error["message"])
    command = f"`dvc {' '.join(arguments)}` failed in {workspace.root}"
    complaint = output[max(output.lower().find("error: "), 0) :]
    if "Traceback" not in output and _USER_TROUBLE.search(complaint):
        return InputError(f"{command}. Mend what it names and run again:\n{complaint}")
    return StageCrashError(f"{command}:\n{output[-4000:]}")
