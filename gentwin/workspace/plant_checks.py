"""The checks of a plant's line-ups on logs of the whole bus, and which failures still stand."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from gentwin.common.errors import InputError
from gentwin.common.files import read_document, write_document
from gentwin.params.plant import PlantParams

PLANT_CHECKS_FILE = "plant-checks.json"
LIKE_SHARE = 2 / 3  # of a failed check's largest step, that a later one must reach to clear it

# A set's name and its workspace as plant.yaml gives it. If either changes, it may be another set.
Identity = tuple[str, str]


@dataclass(frozen=True)
class PlantCheck:
    at: str
    conclusion: Literal["healthy", "failed"]
    reasons: list[str]
    online: list[str]
    members: dict[str, int]  # every set's version
    workspaces: dict[str, str]  # of every set
    logs: list[str]
    simulated: bool
    events: int
    largest_step_kva: float
    until_s: float | None  # the Unix time of the last sample, if the logs have absolute stamps

    @property
    def sets(self) -> frozenset[Identity]:
        return frozenset((name, self.workspaces[name]) for name in self.online)

    def may_be_of(self, sets: frozenset[Identity], plant: Mapping[str, str]) -> bool:
        """A set that is new since the check may be any that has gone, under another name."""
        unchanged = set(self.workspaces.items()) & set(plant.items())
        return len(sets) == len(self.sets) and sets & unchanged == self.sets & unchanged


def written_workspaces(params: PlantParams) -> dict[str, str]:
    sets = params.sets
    return {n: Path(str(sets[s.copy_of or n].workspace)).as_posix() for n, s in sets.items()}


def read_plant_checks(folder: Path) -> list[PlantCheck]:
    """Oldest first."""
    path = folder / PLANT_CHECKS_FILE
    if not (path.exists() or path.is_symlink()):
        return []
    try:
        checks = TypeAdapter(list[PlantCheck]).validate_python(read_document(path)["checks"])
        if all(check.sets for check in checks):
            return checks
    except InputError as error:
        if "Upgrade gentwin" in str(error):
            raise
    except (KeyError, OSError, ValidationError):
        pass
    raise InputError(
        f"{path} cannot be read, and may hold a failed check. Restore it from git or a backup, or "
        "delete it and check each line-up again."
    )


def write_plant_checks(folder: Path, checks: Sequence[PlantCheck]) -> None:
    write_document(folder / PLANT_CHECKS_FILE, {"checks": list(map(asdict, checks))})


def last_checks(checks: Sequence[PlantCheck]) -> list[PlantCheck]:
    """One for each line-up, oldest first."""
    last = {check.sets: number for number, check in enumerate(checks)}
    return [checks[number] for number in sorted(last.values())]


def standing_failure(
    checks: Sequence[PlantCheck], params: PlantParams, online: Sequence[str]
) -> PlantCheck | None:
    """Only a later pass of this very line-up clears one, whatever was promoted meanwhile."""
    plant = written_workspaces(params)
    sets = frozenset((name, plant[name]) for name in online)
    for check in reversed(last_checks(checks)):
        if check.conclusion == "failed" and check.may_be_of(sets, plant):
            return check
        if check.sets == sets:
            break
    return None
