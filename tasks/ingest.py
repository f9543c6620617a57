"""Take ready logs from the inbox into data/incoming, by content.

A file leaves the inbox only once its copy is whole and on disk. A call that is killed therefore
leaves at worst a duplicate, which the next call clears. Callers hold the workspace's lock.
"""

import os
import shutil
import time
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from gentwin.common.errors import GentwinError
from gentwin.common.files import PARTIAL_PREFIX, atomic_path, file_sha256
from gentwin.common.system import arrival_s, remove
from gentwin.measurements.logs import companions
from gentwin.params import Params
from gentwin.workspace import raw
from gentwin.workspace.folders import Workspace

_TEMPORARY_STARTS = (".", "~$")
_TEMPORARY_ENDS = (".tmp", ".part", ".partial", ".filepart", ".crdownload", "~")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini", "__macosx")
# Notes and indexes that recorders write beside a log. They hold no samples and stay where they are.
_SIDE_FILE_ENDS = (".hdr", ".tdms_index")
# How long part of a log waits in the inbox for the rest.
_PARTNER_WAIT_S = 600.0
# A newcomer's refresh may pause this long for fresh files. A longer settle_s is never waited out.
_MAX_PAUSE_S = 10.0


@dataclass(frozen=True)
class IngestResult:
    """File names."""

    taken: tuple[str, ...]
    duplicates: tuple[str, ...]
    waiting: tuple[str, ...]
    unreadable: tuple[str, ...] = ()  # moved straight to quarantine


class _NotReady(Exception):
    """A file of the log is still being written, or has yet to arrive."""


def ingest(workspace: Workspace, params: Params) -> IngestResult:
    _clear_partial_copies(workspace)
    ready, young = _divide_by_age(workspace.inbox, params.ingest.settle_s)
    arrival = _arrival_number(workspace) if ready else 0
    taken: list[str] = []
    duplicates: list[str] = []
    unreadable: list[str] = []
    waiting: list[str] = []
    logs = group_into_logs([*ready, *young])
    uses = Counter(path for files in logs for path in files)  # Logs may share a command file.
    for files in logs:
        path, names = files[0], {each: _printable_name(each) for each in files}
        name = names[path]
        try:
            if not all(each in ready for each in files):
                raise _NotReady
            states = {each: ready[each] for each in files}
            if reason := _why_unusable(names, workspace):
                present = {each: names[each] for each in files if os.path.lexists(each)}
                if present:
                    raw.quarantine(present, [reason], workspace.quarantine)
                    unreadable.append(name)
            else:
                is_new = _take(states, arrival, workspace)
                (taken if is_new else duplicates).append(name)
                uses.subtract(files)
                _clear({each: state for each, state in states.items() if not uses[each]})
        except _NotReady:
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
    states = {path: _state(path) for path in files_in_inbox(inbox)}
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


def files_in_inbox(folder: Path) -> list[Path]:
    """A link to a folder counts as a file, so that nothing is ever deleted through it."""
    found = []
    for path in sorted(folder.glob("*")):
        name = path.name.lower()
        if not (
            name.startswith(_TEMPORARY_STARTS)
            or name.endswith(_TEMPORARY_ENDS + _SIDE_FILE_ENDS)
            or name in _SYSTEM_FILES
        ):
            found += files_in_inbox(path) if path.is_dir() and not path.is_symlink() else [path]
    wanted = {companions.names_file(path, found) for path in found}
    return [path for path in found if path.suffix.lower() != ".inf" or path in wanted]


def _printable_name(path: Path) -> str:
    text = os.fsencode(path.name).decode(errors="replace")
    return "".join(letter if letter.isprintable() else "_" for letter in text)


def group_into_logs(paths: list[Path]) -> list[list[Path]]:
    """Each log's files, the main one first. A command file without a log stands alone."""
    namesakes = defaultdict(list)
    for path in sorted(path for path in paths if path.suffix.lower() != ".inf"):
        namesakes[path.parent, companions.split_name(path.name).stem].append(path)
    logs = []
    for files in namesakes.values():
        tables = {each[0]: each for each in (companions.table_files(one, files) for one in files)}
        mains = [path for path in tables if not companions.split_name(path.name).holds_commands]
        commands = [each for path in tables if path not in mains for each in tables[path]]
        for path in mains:
            names = companions.names_file(path, paths)
            logs.append(tables[path] + ([names] if names else []) + commands)
        logs += [] if mains else tables.values()
    return sorted(logs)


def _why_unusable(names: dict[Path, str], workspace: Workspace) -> str | None:
    """Raises _NotReady while the rest of a log may still come."""
    files = list(names)
    for path, name in names.items():
        if reason := _why_unreadable(path):
            return f"{name} {reason}"
    if len(commands := companions.command_candidates(files[0], files)) > 1:
        listed = ", ".join(names[each] for each in commands)
        return f"{names[files[0]]} has {len(commands)} command files: {listed}. Keep one."
    for path, name in names.items():
        if companions.is_half_of_pair(path) and not companions.other_half(path, files):
            _wait_for_partner(path)
            return f"{name} {companions.missing_half(path)}"
    if companions.split_name(files[0].name).holds_commands:
        return _why_commands_are_alone(files[0], names[files[0]], workspace)
    return None


def _why_commands_are_alone(path: Path, name: str, workspace: Workspace) -> str:
    """Loggers reuse names, so a name alone never joins commands to a log that is already stored."""
    _wait_for_partner(path)
    stem = companions.split_name(name).stem
    namesakes = [
        log
        for log in (*stored_logs(workspace.raw), *stored_logs(workspace.incoming))
        if companions.split_name(log.name).stem == stem
    ]
    if not namesakes:
        return f"{name} is a command file without its log. Put both in data/inbox together."
    log = max(namesakes, key=lambda log: log.arrival)
    return (
        f"{name} came after {log.name} was taken in, so these commands are not used. Put it in "
        f"data/inbox together with a copy of {log.name} (kept in data/raw/{log.log_id}), and the "
        "two replace the log that came alone."
    )


def _wait_for_partner(path: Path) -> None:
    if 0 <= time.time() - arrival_s(path.lstat()) + 1 < _PARTNER_WAIT_S:
        raise _NotReady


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


def stored_logs(store: Path) -> list[raw.RawLog]:
    folders = [each for each in raw.log_folders(store) if (each / raw.DOCUMENT_NAME).exists()]
    return [raw.read_raw_log(folder) for folder in folders]


def _arrival_number(workspace: Workspace) -> int:
    """Logs that an interrupted call left in data/incoming keep their batch open."""
    if open_batch := [log.arrival for log in stored_logs(workspace.incoming)]:
        return max(open_batch)
    return 1 + max((log.arrival for log in stored_logs(workspace.raw)), default=0)


def _take(states: dict[Path, _State], arrival: int, workspace: Workspace) -> bool:
    """Store a log's files. False if their content was stored before."""
    files = []
    for path, state in states.items():
        name = _printable_name(path)
        files.append(raw.LogFile(name, file_sha256(path), raw.stored_name(name)))
        _require_unchanged(path, state)
    log = raw.describe_log(files, arrival)
    folders = [store / log.log_id for store in (workspace.raw, workspace.incoming)]
    known = next((each for each in folders if (each / raw.DOCUMENT_NAME).exists()), None)
    if known is None:
        remove(workspace.incoming / log.log_id)
        with atomic_path(workspace.incoming / log.log_id) as folder:
            folder.mkdir()
            for (path, state), each in zip(states.items(), files, strict=True):
                _copy(path, state, folder / each.file)
            raw.write_raw_log(folder, log)
        return True
    # A file in the inbox may be the last good copy of one whose stored one is damaged.
    for (path, state), each in zip(states.items(), raw.read_raw_log(known).files, strict=True):
        stored = known / each.file
        if not stored.is_file() or file_sha256(stored) != each.sha256:
            with atomic_path(stored) as partial:
                _copy(path, state, partial)
                partial.chmod(0o444)
    return False


def _clear(states: dict[Path, _State]) -> None:
    """A log that has grown since, or whose folder is read-only, stays for the next call."""
    if all(
        _state(path) == state and os.access(path.parent, os.W_OK) for path, state in states.items()
    ):
        for path in states:
            remove(path)


def _copy(path: Path, state: _State, target: Path) -> None:
    """Never a rename: a writer with the file open, or a hard link, would reach the store."""
    shutil.copyfile(path, target)
    _require_unchanged(path, state)


def _require_unchanged(path: Path, state: _State) -> None:
    if _state(path) != state:
        raise _NotReady
