"""Take ready logs from the inbox into data/incoming, by content.

A file leaves the inbox only once its copy is whole and on disk. A call that is killed therefore
leaves at worst a duplicate, which the next call clears. Callers hold the workspace's lock.
"""

import os
import shutil
import time
from dataclasses import dataclass
from pathlib import Path

from gentwin.errors import GentwinError
from gentwin.params import Params
from gentwin.store import raw
from gentwin.store.files import PARTIAL_PREFIX, atomic_path, file_sha256, remove
from gentwin.store.workspace import Workspace

_TEMPORARY_STARTS = (".", "~$")
_TEMPORARY_ENDS = (".tmp", ".part", ".partial", ".filepart", ".crdownload", "~")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini", "__macosx")
# A newcomer's refresh may pause this long for fresh files. A longer settle_s is never waited out.
_MAX_PAUSE_S = 10.0


@dataclass(frozen=True)
class IngestResult:
    """File names."""

    taken: tuple[str, ...]
    duplicates: tuple[str, ...]
    waiting: tuple[str, ...]
    unreadable: tuple[str, ...] = ()  # moved straight to quarantine


class _StillWritten(Exception):
    """The file changed while it was read."""


def ingest(workspace: Workspace, params: Params) -> IngestResult:
    _clear_partial_copies(workspace)
    ready, young = _divide_by_age(workspace.inbox, params.ingest.settle_s)
    arrival = _arrival_number(workspace) if ready else 0
    taken: list[str] = []
    duplicates: list[str] = []
    unreadable: list[str] = []
    waiting = [_printable_name(path) for path in young]
    for path, state in ready.items():
        name = _printable_name(path)
        try:
            if (reason := _why_unreadable(path)) is not None:
                raw.quarantine(path, name, [f"{name} {reason}"], workspace.quarantine)
                unreadable.append(name)
            else:
                is_new = _take(path, state, name, arrival, workspace)
                (taken if is_new else duplicates).append(name)
        except _StillWritten:
            waiting.append(name)
        except OSError as error:
            if not os.path.lexists(path):  # Its writer has renamed or withdrawn it.
                continue
            raise GentwinError(
                f"{name} could not be taken from {workspace.inbox}: {error.strerror}. It is still "
                "there; free disk space or correct the permissions, and refresh again."
            ) from None
    return IngestResult(tuple(taken), tuple(duplicates), tuple(waiting), tuple(unreadable))


@dataclass(frozen=True)
class _State:
    modified_ns: int
    size: int
    inode: int


def _state(path: Path) -> _State:
    try:
        status = path.stat()
    except OSError:  # A dangling link, or a file that has just gone.
        return _State(0, 0, 0)
    return _State(status.st_mtime_ns, status.st_size, status.st_ino)


def _clear_partial_copies(workspace: Workspace) -> None:
    stores = (workspace.incoming, workspace.raw)
    for folder in (*stores, *(each for store in stores for each in raw.log_folders(store))):
        for leftover in folder.glob(f"{PARTIAL_PREFIX}*"):
            remove(leftover)


def _divide_by_age(inbox: Path, settle_s: float) -> tuple[dict[Path, _State], list[Path]]:
    states = {path: _state(path) for path in _files(inbox)}
    ages_s = {path: time.time() - state.modified_ns / 1e9 for path, state in states.items()}
    young = {path for path, age_s in ages_s.items() if age_s < settle_s and settle_s > 0}
    # A time far ahead comes from a wrong clock and says nothing, so such a file is watched.
    misdated = {path for path in young if ages_s[path] < -settle_s}
    remaining_s = max((settle_s - max(ages_s[path], 0) for path in young), default=0.0)
    if misdated or (young and len(young) == len(states) and remaining_s <= _MAX_PAUSE_S):
        pause_s = min(remaining_s, _MAX_PAUSE_S)
        time.sleep(pause_s)
        young = {
            path
            for path in young
            if _state(path) != states[path]
            or (path not in misdated and settle_s - max(ages_s[path], 0) > pause_s)
        }
    return {path: state for path, state in states.items() if path not in young}, sorted(young)


def _files(folder: Path) -> list[Path]:
    """A link to a folder counts as a file, so that nothing is ever deleted through it."""
    found = []
    for path in sorted(folder.glob("*")):
        name = path.name.lower()
        if not (
            name.startswith(_TEMPORARY_STARTS)
            or name.endswith(_TEMPORARY_ENDS)
            or name in _SYSTEM_FILES
        ):
            found += _files(path) if path.is_dir() and not path.is_symlink() else [path]
    return found


def _printable_name(path: Path) -> str:
    text = os.fsencode(path.name).decode(errors="replace")
    return "".join(letter if letter.isprintable() else "_" for letter in text)


def _why_unreadable(path: Path) -> str | None:
    if path.is_dir():
        return "is a link to a folder. Copy or link the logs themselves into the inbox."
    if not path.exists():
        return "is a link to a file that is not there. Copy the log itself into the inbox."
    if not path.is_file():
        return "is not a plain file. Save the log as a file."
    if not os.access(path, os.R_OK):
        return "cannot be read: permission denied. Make it readable."
    return None


def _arrival_number(workspace: Workspace) -> int:
    """Logs that an interrupted call left in data/incoming keep their batch open."""

    def arrivals(store: Path) -> list[int]:
        folders = [each for each in raw.log_folders(store) if (each / raw.DOCUMENT_NAME).exists()]
        return [raw.read_raw_log(folder).arrival for folder in folders]

    return max(arrivals(workspace.incoming) or [1 + max(arrivals(workspace.raw), default=0)])


def _take(path: Path, state: _State, name: str, arrival: int, workspace: Workspace) -> bool:
    """Store the file and clear it from the inbox. False if its content was stored before."""
    sha256 = file_sha256(path)
    _require_unchanged(path, state)
    folders = [store / raw.log_id_of(sha256) for store in (workspace.raw, workspace.incoming)]
    known = next((each for each in folders if (each / raw.DOCUMENT_NAME).exists()), None)
    if known is None:
        log = raw.RawLog(name, sha256, arrival, raw.stored_name(name))
        remove(workspace.incoming / log.log_id)
        with atomic_path(workspace.incoming / log.log_id) as folder:
            folder.mkdir()
            _copy(path, state, folder / log.file)
            raw.write_raw_log(folder, log)
    else:
        # The file in the inbox may be the last good copy of a log whose stored one is damaged.
        stored = known / raw.read_raw_log(known).file
        if not stored.is_file() or file_sha256(stored) != sha256:
            with atomic_path(stored) as partial:
                _copy(path, state, partial)
                partial.chmod(0o444)
    # A file that has grown since, or whose folder is read-only, stays for the next call.
    if _state(path) == state and os.access(path.parent, os.W_OK):
        path.unlink()
    return known is None


def _copy(path: Path, state: _State, target: Path) -> None:
    """Never a rename: a writer with the file open, or a hard link, would reach the store."""
    shutil.copyfile(path, target)
    _require_unchanged(path, state)


def _require_unchanged(path: Path, state: _State) -> None:
    if _state(path) != state:
        raise _StillWritten
