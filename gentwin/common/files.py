"""Writes that survive a crash, hashes, and JSON documents that carry a format version."""

import hashlib
import json
import math
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gentwin.common.errors import InputError
from gentwin.common.formats import damaged as damaged
from gentwin.common.formats import format_of
from gentwin.common.system import flush_to_disk, remove, replace

PARTIAL_PREFIX = ".partial-"


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a scratch path, for a file or a folder, that becomes `target` if the block succeeds."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        yield partial
        for path in [*partial.rglob("*"), partial]:
            flush_to_disk(path)
        replace(partial, target)
        flush_to_disk(target.parent)
    finally:
        remove(partial)


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def content_key(*parts: Any) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def to_json(content: Any) -> str:
    """Strict JSON, in which NaN and infinity become null."""
    return json.dumps(_finite(content), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_document(path: Path, content: Mapping[str, Any]) -> None:
    write_text(path, to_json({"format_version": format_of(path).version, **content}) + "\n")


def read_document(path: Path) -> dict[str, Any]:
    """The content that `write_document` was given, brought to the current format."""
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError(
            f"{path} is missing. Restore it with `dvc pull` or from git, or run `gentwin refresh`."
        ) from None
    except ValueError:
        raise damaged(path, "it is not JSON") from None
    return format_of(path).upgrade(content, path)
