"""Hash the installed code, so that stages can depend on it without naming a path."""

import hashlib
import json
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from gentwin.params import Params
from gentwin.tasks import STAGES
from gentwin.tasks.plumbing.imports import import_closure, source_files

# It holds the release number, which would make every upgrade rerun everything.
_TOP_PACKAGE = "gentwin"
# These reach every section of params.yaml and every stored format.
_CATALOGUES = ("gentwin.params", "gentwin.params.schema", "gentwin.common.formats")


def code_fingerprints() -> dict[str, str]:
    return {stage: code_fingerprint(stage) for stage in STAGES if stage != "fingerprint"}


@cache
def code_fingerprint(stage_name: str) -> str:
    return _hash_of(stage_modules(stage_name))


def stage_modules(stage_name: str) -> set[str]:
    return import_closure(["gentwin.tasks.__main__", f"gentwin.tasks.{stage_name}"], [_TOP_PACKAGE])


@cache
def per_log_fingerprint(module: str, sections: frozenset[str]) -> str:
    """For the cache of what `module` makes of one log, given these sections of params.yaml.

    It is narrower than a stage's, so that a new gate or model format reads no log again.
    """
    schemas = [type(getattr(Params(), section)).__module__ for section in sections]
    modules = import_closure([module, *schemas], [_TOP_PACKAGE, *_CATALOGUES])
    return _hash_of(modules | {Params.__module__})  # `Params.layout` orders the channels


def installed_sources_mark() -> str:
    """Of all the code. It is quicker to find than the stages' own."""
    return _hash_of(source_files())


def _hash_of(modules: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for module in sorted(modules):
        digest.update(source_files()[module].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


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
