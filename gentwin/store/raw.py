"""Raw logs on disk: their folders, the quarantine, and the list of those in use."""

import re
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path

from gentwin.store.files import (
    FORMAT_VERSION,
    damaged,
    file_sha256,
    flush_to_disk,
    read_document,
    write_document,
    write_text,
)

DOCUMENT_NAME = "log.json"
REASONS_SUFFIX = ".reasons.txt"

_LOG_ID = re.compile(r"[0-9a-f]{16}")
_STORED_NAME = re.compile(r"log(\.(csv|tsv|txt|parquet))?(\.gz)?")
_KNOWN_SUFFIX = re.compile(r"(\.(csv|tsv|txt|parquet))?(\.gz)?$")
# DVC would read a file of such a name as part of the pipeline.
_RESERVED_NAME = re.compile(r".*\.dvc|dvc\.yaml|dvc\.lock|dvcfile|.*\.reasons\.txt")
_MAX_NAME_BYTES = 200


@dataclass(frozen=True)
class RawLog:
    """A log as it arrived. Its folder, in data/incoming and then data/raw, is named `log_id`."""

    name: str  # its file name in the inbox
    sha256: str
    arrival: int  # logs taken in together share a number; later ones get a higher one
    file: str  # its safe name in the folder

    @property
    def log_id(self) -> str:
        return log_id_of(self.sha256)

    def path_in(self, store: Path) -> Path:
        return store / self.log_id / self.file

    def is_intact_in(self, store: Path) -> bool:
        return _sha256_if_readable(self.path_in(store)) == self.sha256


@dataclass(frozen=True)
class Refusal:
    """A log that is not used, and why."""

    name: str
    reasons: tuple[str, ...]
    log_id: str | None = None  # None in quarantine, where a log goes by its name


@dataclass(frozen=True)
class Acceptance:
    """The raw logs, divided by the current parameters."""

    accepted: tuple[RawLog, ...]
    excluded: tuple[Refusal, ...]


def log_id_of(sha256: str) -> str:
    return sha256[:16]


def is_log_id(text: str) -> bool:
    return _LOG_ID.fullmatch(text) is not None


def stored_name(name: str) -> str:
    """A name that no shell, DVC or file system can take amiss."""
    suffix = _KNOWN_SUFFIX.search(name.lower())
    return "log" + (suffix.group() if suffix else "")


def log_folders(store: Path) -> list[Path]:
    return sorted(path for path in store.glob("*") if is_log_id(path.name) and path.is_dir())


def write_raw_log(folder: Path, log: RawLog) -> None:
    write_document(folder / DOCUMENT_NAME, asdict(log))


def read_raw_log(folder: Path) -> RawLog:
    path = folder / DOCUMENT_NAME
    content = read_document(path)
    try:
        log = RawLog(**content)
        intact = log.log_id == folder.name and _STORED_NAME.fullmatch(log.file) and log.arrival > 0
    except TypeError:
        intact = False
    if not intact:
        raise damaged(path, "it does not describe the log in its folder")
    return log


def write_accepted(path: Path, acceptance: Acceptance) -> None:
    write_document(path, asdict(acceptance))


def read_accepted(path: Path) -> Acceptance:
    content = read_document(path)
    return Acceptance(
        tuple(RawLog(**log) for log in content["accepted"]),
        tuple(Refusal(**{**log, "reasons": tuple(log["reasons"])}) for log in content["excluded"]),
    )


def quarantine(path: Path, name: str, reasons: list[str], folder: Path) -> Path:
    """Move a file into quarantine. Its reasons are written first, so it is never without them."""
    target = next(
        candidate
        for number in count(1)
        if _is_free_for(path, candidate := folder / _quarantine_name(name, number))
    )
    lines = [
        f"{name} was not accepted:",
        *(f"- {' '.join(reason.splitlines())}" for reason in reasons),
        "",
        "Correct the file or params.yaml, then move the file back to data/inbox.",
        f"format_version: {FORMAT_VERSION}",
    ]
    write_text(_reasons_file(target), "\n".join(lines) + "\n")
    path.replace(target)
    flush_to_disk(folder)
    return target


def list_quarantine(folder: Path) -> list[Refusal]:
    refusals = []
    for path in sorted(folder.glob("[!.]*")):
        if not path.name.endswith(REASONS_SUFFIX):
            note = _reasons_file(path)
            lines = note.read_text("utf-8", "replace").splitlines()[1:] if note.is_file() else []
            reasons = tuple(line[2:] for line in lines if line.startswith("- "))
            refusals.append(Refusal(path.name, reasons))
    return refusals


def release_from_quarantine(log: RawLog, folder: Path) -> None:
    """Drop the quarantined copy of a log that is now in the raw store."""
    path = folder / _quarantine_name(log.name, 1)
    if _sha256_if_readable(path) == log.sha256:
        path.unlink()


def drop_orphaned_reasons(folder: Path) -> None:
    """Delete the reasons of logs that were taken out of quarantine."""
    present = {path.name for path in folder.glob("*")}
    for name in present:
        if name.endswith(REASONS_SUFFIX) and name.removesuffix(REASONS_SUFFIX) not in present:
            (folder / name).unlink()


def _quarantine_name(name: str, number: int) -> str:
    name = name.encode()[-_MAX_NAME_BYTES:].decode(errors="ignore").lstrip(".")
    if _RESERVED_NAME.fullmatch(name.lower()):
        name += ".refused"
    stem, dot, suffixes = name.partition(".")
    return name if number == 1 else f"{stem} ({number}){dot}{suffixes}"


def _is_free_for(path: Path, target: Path) -> bool:
    if not (target.exists() or target.is_symlink()):
        return True
    sha256 = _sha256_if_readable(target)
    return sha256 is not None and sha256 == _sha256_if_readable(path)


def _sha256_if_readable(path: Path) -> str | None:
    try:
        return file_sha256(path) if path.is_file() else None
    except OSError:
        return None


def _reasons_file(path: Path) -> Path:
    return path.with_name(path.name + REASONS_SUFFIX)
