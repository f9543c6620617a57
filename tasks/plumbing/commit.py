"""Commit a git workspace's parameters and pointer files, and nothing else."""

from gentwin.common.errors import InputError
from gentwin.workspace.folders import Workspace
from gentwin.workspace.scaffold import git, in_git

_PATHS = (
    ".dvc",
    ".dvcignore",
    ".gitignore",
    "data",
    "dvc.lock",
    "dvc.yaml",
    "models",
    "params.yaml",
)


def commit_pointers(workspace: Workspace, subject: str) -> None:
    if not in_git(workspace):
        raise InputError(
            f"{workspace.params_file} sets git.commit, but the workspace is not in a git "
            "repository. Run `git init` there, or set it to false. The run itself is complete."
        )
    listed = _git(
        workspace, "ls-files", "-z", "--cached", "--others", "--exclude-standard", *_PATHS
    )
    paths = [path for path in _PATHS if f"\0{path}" in f"\0{listed}"]
    if _git(workspace, "status", "--porcelain", "--", *paths):
        _git(workspace, "add", "--all", "--", *paths)
        _git(workspace, "commit", "--message", subject, "--", *paths)


def _git(workspace: Workspace, *arguments: str) -> str:
    done = git(workspace, *arguments)
    if done.returncode:
        complaint = done.stderr.decode(errors="replace").strip()
        raise InputError(
            f"`git {arguments[0]}` failed in {workspace.root}: {complaint}\n"
            "The run itself is complete. Mend that, or set git.commit to false in params.yaml."
        )
    return done.stdout.decode(errors="replace")  # git writes UTF-8, whatever the code page
