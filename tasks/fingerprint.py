"""Hash the installed code, so that stages can depend on it without naming a path."""

import hashlib
import json
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from gentwin.params import Params
from gentwin.store.files import write_text
from gentwin.store.workspace import Workspace

# The code that turns a raw log into Parquet stands apart, so that an upgrade which leaves it
# alone does not preprocess every log again.
_PARTS = {
    "reading": (
        "logs",
        "signals",
        "params.logs",
        "params.signals",
        "store.processed",
        "tasks.preprocess",
    ),
    "modelling": (
        "bands",
        "evaluation",
        "params",
        "plots",
        "records",
        "report",
        "splitting",
        "store",
        "surrogate",
        "tasks",
    ),
}


def run(workspace: Workspace, params: Params) -> None:
    for part in _PARTS:
        write_text(workspace.state / "code" / f"{part}.txt", code_fingerprint(part) + "\n")


def code_fingerprint(part: str) -> str:
    digest = hashlib.sha256()
    for name in _PARTS[part]:
        for path in _sources(f"gentwin.{name}"):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _sources(module: str) -> Iterator[Path]:
    spec = find_spec(module)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(module)
    origin = Path(spec.origin)
    if spec.submodule_search_locations is None:
        yield origin
    else:
        yield from sorted(origin.parent.rglob("*.py"))


def installed_commit() -> str | None:
    """The commit that gentwin was installed from, where the installer or a checkout says."""
    origin = json.loads(metadata.distribution("gentwin").read_text("direct_url.json") or "{}")
    if origin.get("dir_info", {}).get("editable"):
        with suppress(OSError, subprocess.CalledProcessError):
            command, folder = ["git", "rev-parse", "HEAD"], Path(__file__).parent
            return subprocess.check_output(
                command, cwd=folder, text=True, stderr=subprocess.DEVNULL
            ).strip()
    commit: str | None = origin.get("vcs_info", {}).get("commit_id")
    return commit
