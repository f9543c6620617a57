"""The logs at hand: those dropped on the page, and those that the workspace has taken in.

Dropped files wait in data/uploads, where no refresh looks. Only copies go to the inbox.
"""

import os
import re
import shutil
import time
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from gentwin.common.errors import InputError
from gentwin.common.files import PARTIAL_PREFIX, atomic_path, content_key, file_sha256, write_text
from gentwin.common.system import flush_to_disk, remove, replace
from gentwin.measurements.logs.companions import PSCAD_OUTPUT, split_name
from gentwin.tasks.ingest import files_in_inbox, group_into_logs, stored_logs
from gentwin.workspace.folders import Workspace
from gentwin.workspace.raw import log_sha256

_MAX_NAME_BYTES = 150
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)", re.IGNORECASE)
_DVC_FILE = re.compile(r".*\.dvc|dvc\.(yaml|lock)|dvcfile", re.IGNORECASE)


@dataclass(frozen=True)
class ShelvedLog:
    name: str
    files: tuple[Path, ...]  # the main one first
    file_names: tuple[str, ...]
    sha256: str
    stored: bool  # in the raw store, where every refresh uses it

    @property
    def id(self) -> str:
        return content_key(self.name, self.sha256)


class Shelf:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._folder = workspace, workspace.uploads
        self._outbox = workspace.inbox / "from-workbench"
        for leftover in self._folder.glob(f"{PARTIAL_PREFIX}*"):
            remove(leftover)

    def logs(self) -> list[ShelvedLog]:
        """Oldest first. A dropped log that has since been taken in is listed once."""
        raw = self._workspace.raw
        found = [
            ShelvedLog(
                log.name,
                tuple(raw / log.log_id / each.file for each in log.files),
                tuple(each.name for each in log.files),
                log.sha256,
                stored=True,
            )
            for log in sorted(stored_logs(raw), key=lambda log: (log.arrival, log.name))
        ]
        known = {log.sha256 for log in found}
        return found + [log for log in self._dropped() if log.sha256 not in known]

    def _dropped(self) -> list[ShelvedLog]:
        groups = group_into_logs(files_in_inbox(self._folder))
        return [
            ShelvedLog(
                files[0].name,
                tuple(files),
                tuple(path.name for path in files),
                log_sha256(list(map(_sha256, files))),
                stored=False,
            )
            for files in sorted(groups, key=lambda files: files[0].stat().st_mtime_ns)
        ]

    def find(self, identifier: str) -> ShelvedLog:
        for log in self.logs():
            if log.id == identifier:
                return log
        raise InputError("That log is no longer here. Reload the page.")

    def landing(self) -> AbstractContextManager[str]:
        """A folder for files that are still arriving."""
        if not (ignore := self._folder / ".gitignore").exists():
            write_text(ignore, "*\n")
        return TemporaryDirectory(prefix=PARTIAL_PREFIX, dir=self._folder)

    def add(self, arrived: Sequence[tuple[str, Path]]) -> list[ShelvedLog]:
        """Shelve whole files, each with the name that it came under. Returns their logs."""
        batches: dict[str, list[dict[str, Path]]] = defaultdict(lambda: [{}])
        for given, path in arrived:
            name = safe_name(given)
            namesakes = batches[_stem(name).lower()]
            if name.lower() in map(str.lower, namesakes[-1]):
                namesakes.append({})
            namesakes[-1][name] = path
        kept = {path for each in batches.values() for files in each for path in self._keep(files)}
        wanted = {log.sha256 for log in self._dropped() if kept & set(log.files)}
        return [log for log in self.logs() if log.sha256 in wanted]

    def _keep(self, files: dict[str, Path]) -> list[Path]:
        """Companions take one number. Rules go by name, so a stored log's name is taken too."""
        present = {path.name.lower(): path for path in self._folder.glob("[!.]*")}
        taken = {name: _sha256(path) for name, path in present.items() if path.is_file()}
        for log in stored_logs(self._workspace.raw):
            taken |= {each.name.lower(): each.sha256 for each in log.files}
        hashes = {name: file_sha256(path) for name, path in files.items()}
        for number in count(1):
            names = {name: _numbered(name, number) for name in files}
            if all(taken.get(names[n].lower(), hashes[n]) == hashes[n] for n in files):
                break
        targets = {n: present.get(new.lower(), self._folder / new) for n, new in names.items()}
        for name, target in targets.items():
            if not target.exists():
                flush_to_disk(files[name])
                replace(files[name], target)
        return list(targets.values())

    def discard(self, log: ShelvedLog) -> None:
        if log.stored:
            raise InputError(
                f"{log.name} has been taken in, and stays. To build without the older logs, set "
                "split.since in params.yaml."
            )
        shared = {path for other in self._dropped() if other != log for path in other.files}
        for path in set(log.files) - shared:
            remove(path)

    def send_to_inbox(self, logs: Sequence[ShelvedLog], settle_s: float) -> None:
        """The copies are whole, so they are dated as settled."""
        self.withdraw_from_inbox()
        with atomic_path(self._outbox) as folder:
            folder.mkdir()
            for path in {path for log in logs for path in log.files}:
                settled_s = min(path.stat().st_mtime, time.time() - settle_s - 1)
                os.utime(shutil.copyfile(path, folder / path.name), (settled_s, settled_s))

    def withdraw_from_inbox(self) -> None:
        """The copies that a refresh did not get to."""
        remove(self._outbox)


def safe_name(given: str) -> str:
    """A plain file's name on every system, as like the given one as it can be."""
    last = unicodedata.normalize("NFC", re.split(r"[/\\]", given)[-1])
    name = re.sub(r"[^\w .,()+=#&@-]", "_", last)
    name = name.encode()[-_MAX_NAME_BYTES:].decode(errors="ignore").strip(". ") or "log"
    return "_" * bool(_WINDOWS_DEVICE.match(name)) + name + "_" * bool(_DVC_FILE.fullmatch(name))


def _stem(name: str) -> str:
    """The start of the name, which the files of one log share."""
    if output := PSCAD_OUTPUT.fullmatch(name):
        name = output[1]
    return name[: min(len(name.partition(".")[0]), len(split_name(name).stem))]


def _numbered(name: str, number: int) -> str:
    stem = _stem(name)
    return name if number == 1 else f"{stem} ({number}){name[len(stem) :]}"


def _sha256(path: Path) -> str:
    status = path.stat()
    return _sha256_while(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4096)
def _sha256_while(path: Path, modified_ns: int, size: int) -> str:
    return file_sha256(path)
