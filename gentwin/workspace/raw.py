"""Raw logs on disk: their folders, the quarantine, and the list of those in use."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path
from typing import Any

from gentwin.common.files import damaged, file_sha256, read_document, write_document, write_text
from gentwin.common.formats import FORMATS
from gentwin.common.system import flush_to_disk, remove, replace
from gentwin.measurements.logs.companions import STORED_NAMES_FILE, SUFFIX, log_files, split_name

DOCUMENT_NAME = "log.json"
REASONS_SUFFIX = ".reasons.txt"

_LOG_ID = re.compile(r"[0-9a-f]{16}")
_STORED_NAME = re.compile(rf"log(\.commands)?{SUFFIX}|log\.inf")
# DVC would read a file of such a name as part of the pipeline.
_RESERVED_NAME = re.compile(r".*\.dvc|dvc\.yaml|dvc\.lock|dvcfile|.*\.reasons\.txt")
_MAX_NAME_BYTES = 200


@dataclass(frozen=True)
class LogFile:
    """One of a log's files."""

    name: str  # in the inbox
    sha256: str
    file: str  # its safe name in the folder

    @property
    def holds_commands(self) -> bool:
        return split_name(self.file).holds_commands


@dataclass(frozen=True)
class RawLog:
    """A log as it arrived. Its folder, in data/incoming and then data/raw, is named `log_id`."""

    name: str  # its main file's name in the inbox
    sha256: str  # of its only file, or of the hashes of all
    arrival: int  # logs taken in together share a number; later ones get a higher one
    file: str  # the main file's safe name in the folder
    parts: tuple[LogFile, ...] = ()  # every file, where there are several

    @property
    def log_id(self) -> str:
        return log_id_of(self.sha256)

    @property
    def files(self) -> tuple[LogFile, ...]:
        return self.parts or (LogFile(self.name, self.sha256, self.file),)

    def path_in(self, store: Path) -> Path:
        return store / self.log_id / self.file

    def is_intact_in(self, store: Path) -> bool:
        folder = store / self.log_id
        return not self.strays_in(store) and all(
            _sha256_if_readable(folder / each.file) == each.sha256 for each in self.files
        )

    def strays_in(self, store: Path) -> list[str]:
        """Files that were put beside the log by hand, and that a reader would take for its own."""
        own = {each.file for each in self.files}
        found = log_files(self.path_in(store))
        return [path.name for path in found if path.name not in own]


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


def log_sha256(file_hashes: Sequence[str]) -> str:
    """From the hashes of a log's files, in the order of `log_files`."""
    if len(file_hashes) == 1:
        return file_hashes[0]
    return hashlib.sha256(" ".join(file_hashes).encode()).hexdigest()


def describe_log(files: Sequence[LogFile], arrival: int) -> RawLog:
    sha256 = log_sha256([each.sha256 for each in files])
    parts = tuple(files) if len(files) > 1 else ()
    return RawLog(files[0].name, sha256, arrival, files[0].file, parts)


def is_log_id(text: str) -> bool:
    return _LOG_ID.fullmatch(text) is not None


def stored_name(name: str) -> str:
    """A name that no shell, DVC or file system can take amiss."""
    if name.lower().endswith(".inf"):
        return STORED_NAMES_FILE
    parts = split_name(name)
    return "log" + ".commands" * parts.holds_commands + parts.suffix


def log_folders(store: Path) -> list[Path]:
    return sorted(path for path in store.glob("*") if is_log_id(path.name) and path.is_dir())


def write_raw_log(folder: Path, log: RawLog) -> None:
    write_document(folder / DOCUMENT_NAME, _as_document(log))


def read_raw_log(folder: Path) -> RawLog:
    path = folder / DOCUMENT_NAME
    content = read_document(path)
    try:
        log = _from_document(content)
        intact = (
            log.log_id == folder.name
            and log.arrival > 0
            and log == describe_log(log.files, log.arrival)
            and all(_STORED_NAME.fullmatch(each.file) for each in log.files)
        )
    except TypeError:
        intact = False
    if not intact:
        raise damaged(path, "it does not describe the log in its folder")
    return log


def _as_document(log: RawLog) -> dict[str, Any]:
    return {key: value for key, value in asdict(log).items() if key != "parts" or value}


def _from_document(content: dict[str, Any]) -> RawLog:
    parts = tuple(LogFile(**each) for each in content.get("parts", ()))
    return RawLog(**{**content, "parts": parts})


def write_accepted(path: Path, acceptance: Acceptance) -> None:
    accepted = [_as_document(log) for log in acceptance.accepted]
    write_document(path, {**asdict(acceptance), "accepted": accepted})


def read_accepted(path: Path) -> Acceptance:
    content = read_document(path)
    return Acceptance(
        tuple(_from_document(log) for log in content["accepted"]),
        tuple(Refusal(**{**log, "reasons": tuple(log["reasons"])}) for log in content["excluded"]),
    )


def quarantine(names: dict[Path, str], reasons: list[str], folder: Path) -> list[Path]:
    """Move a log's files into quarantine. Reasons are written first, so none is without them."""
    for number in count(1):
        targets = {path: folder / _quarantine_name(name, number) for path, name in names.items()}
        if all(_is_free_for(path, target) for path, target in targets.items()):
            break
    together = " and ".join(target.name for target in targets.values())
    lines = [
        f"{next(iter(names.values()))} was not accepted:",
        *(f"- {' '.join(reason.splitlines())}" for reason in reasons),
        "",
        f"Correct the file or params.yaml, then move {together if len(names) > 1 else 'the file'} "
        "back to data/inbox.",
        f"format_version: {FORMATS['quarantine reasons'].version}",
    ]
    for target in targets.values():
        write_text(_reasons_file(target), "\n".join(lines) + "\n")
    for path, target in targets.items():
        replace(path, target)
    flush_to_disk(folder)
    return list(targets.values())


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
    paths = {folder / _quarantine_name(each.name, 1): each.sha256 for each in log.files}
    copies = [path for path, sha256 in paths.items() if _sha256_if_readable(path) == sha256]
    # A file that is shared with another refused recording stays with that one.
    if all(path in copies or not path.exists() for path in paths):
        for path in copies:
            remove(path)


def drop_orphaned_reasons(folder: Path) -> None:
    """Delete the reasons of logs that were taken out of quarantine."""
    present = {path.name for path in folder.glob("*")}
    for name in present:
        if name.endswith(REASONS_SUFFIX) and name.removesuffix(REASONS_SUFFIX) not in present:
            remove(folder / name)


def _quarantine_name(name: str, number: int) -> str:
    name = name.encode()[-_MAX_NAME_BYTES:].decode(errors="ignore").lstrip(".")
    if _RESERVED_NAME.fullmatch(name.lower()):
        name += ".refused"
    # The number goes where it leaves the files of one log with matching names.
    end = min(len(name.partition(".")[0]), len(split_name(name).stem))
    return name if number == 1 else f"{name[:end]} ({number}){name[end:]}"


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
