"""The files that make one log: a COMTRADE pair, a file of names, and one of commands."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from gentwin.common.errors import InputError

SUFFIX = r"(?:\.(?:csv|tsv|txt|parquet|cfg|dat|cff|mat|tdms|xlsx|xlsm|xls))?(?:\.gz)?"
PSCAD_OUTPUT = re.compile(r"(.*)_(\d\d)\.out", re.IGNORECASE | re.DOTALL)
STORED_NAMES_FILE = "log.inf"

_NAME = re.compile(rf"(.*?)([._-](?:commands|setpoints))?({SUFFIX})", re.DOTALL)
# Two whole numbers start an ASCII record; a binary one starts with its number, 0 or 1.
_COMTRADE_DATA = re.compile(rb"\s*\d+ *, *\d* *,|[\x00\x01]\x00{3}|$")
_OTHER_HALF = {".cfg": ".dat", ".dat": ".cfg"}


@dataclass(frozen=True)
class FileName:
    """A name's parts, in lower case."""

    stem: str
    holds_commands: bool
    suffix: str


def split_name(name: str) -> FileName:
    match = _NAME.fullmatch(name.lower())
    if match is None or not match[1]:
        return FileName(name.lower(), False, "")
    return FileName(match[1], bool(match[2]), match[3])


def other_half(path: Path, among: Iterable[Path] | None = None) -> Path | None:
    """The .dat of a .cfg, or the .cfg of a .dat."""
    if (suffix := _OTHER_HALF.get(path.suffix.lower())) is None:
        return None
    found = [
        each
        for each in (_neighbours(path) if among is None else among)
        if each.name.lower() == path.stem.lower() + suffix
    ]
    return next((each for each in found if each.stem == path.stem), found[0] if found else None)


def is_half_of_pair(path: Path) -> bool:
    """Loggers also give the name .dat to tables that need no .cfg, so the content decides."""
    if path.suffix.lower() != ".dat":
        return path.suffix.lower() == ".cfg"
    with path.open("rb") as file:
        return _COMTRADE_DATA.match(file.read(64)) is not None


def missing_half(path: Path) -> str:
    """Why a lone half cannot be read, to follow its name."""
    return (
        f"is half of a COMTRADE recording, and its {_OTHER_HALF[path.suffix.lower()]} is missing. "
        "Put both files in one folder, under the same name."
    )


def names_file(path: Path, among: Iterable[Path] | None = None) -> Path | None:
    """The run.inf of PSCAD's run_01.out, under its own name or as it is stored."""
    output = PSCAD_OUTPUT.fullmatch(path.name)
    if not output and path.name != "log":
        return None
    wanted = f"{output[1].lower()}.inf" if output else STORED_NAMES_FILE
    files = _neighbours(path) if among is None else among
    return next((f for f in files if f.name.lower() == wanted and f.parent == path.parent), None)


def command_candidates(path: Path, among: Iterable[Path]) -> list[Path]:
    """The main file of each table that is named as this log's commands."""
    log, files = split_name(path.name), list(among)
    names = {each: split_name(each.name) for each in ([] if log.holds_commands else files)}
    found = [each for each, name in names.items() if name.holds_commands and name.stem == log.stem]
    return sorted({table_files(each, files)[0] for each in found})


def command_file(path: Path) -> Path | None:
    """The table named like the log plus `.commands`, `_commands`, `-commands` or `setpoints`."""
    found = command_candidates(path, _neighbours(path))
    if len(found) > 1:
        raise InputError(
            f"{path.name} has {len(found)} command files: "
            f"{', '.join(each.name for each in found)}. Keep one."
        )
    return found[0] if found else None


def command_file_name(log_name: str) -> str:
    return f"{log_name[: len(log_name) - len(split_name(log_name).suffix)]}.commands.csv"


def table_files(path: Path, among: Iterable[Path] | None = None) -> list[Path]:
    """The file alone, or a .cfg and then its .dat."""
    half = other_half(path, among)
    if half is None:
        return [path]
    return [path, half] if path.suffix.lower() == ".cfg" else [half, path]


def log_files(path: Path) -> list[Path]:
    """All files of the log, the main one first."""
    names, commands = names_file(path), command_file(path)
    return (
        table_files(path) + ([names] if names else []) + (table_files(commands) if commands else [])
    )


def _neighbours(path: Path) -> list[Path]:
    try:
        return sorted(each for each in path.parent.iterdir() if not each.is_dir())
    except OSError:
        return []
