"""Bring a params.yaml of an earlier format to the current one."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gentwin.common.files import read_document
from gentwin.common.formats import refuse_newer
from gentwin.params.patching import Changes, patched_content, patched_text
from gentwin.params.stages_format import stages_format
from gentwin.params.upgrade_steps import LEAVE, STEPS, Old
from gentwin.params.yaml_file import read_text, read_yaml

PARAMS_FORMAT = len(STEPS) + 1


@dataclass(frozen=True)
class Upgrade:
    old_format: int
    content: Any  # with the changes made
    changes: Changes  # empty if the file is current
    advice: list[str]


def upgraded_content(path: Path) -> Any:
    content = plan_upgrade(path).content
    return {} if content is None else content


def params_as_they_ran(path: Path) -> str:
    """A version's parameters in the current format, set to the method that made the version."""
    return patched_text(read_text(path), plan_upgrade(path, to_rebuild=True).changes)


def plan_upgrade(path: Path, *, to_rebuild: bool = False) -> Upgrade:
    content = read_yaml(path)
    old_format = _format_of(content, path)
    changes: dict[str, Any] = {}
    advice = []
    for version, step in enumerate(STEPS[old_format - 1 :], old_format + 1):
        old = Old(content, step.old_defaults)
        rules = {key: rule for key, rule in step.upgrade.items() if not old.anticipates(key)}
        rules |= step.rebuild if to_rebuild else {}
        values = {"format_version": version, **{key: rule(old) for key, rule in rules.items()}}
        for key, value in values.items():
            if value is not LEAVE and value != old.stated(key, LEAVE):
                changes[key] = value
        content = patched_content(content, changes)
        advice.append(step.advice(old))
    return Upgrade(old_format, content, changes, advice)


def _format_of(content: Any, path: Path) -> int:
    if not isinstance(content, dict) or "format_version" not in content:
        return _format_of_surroundings(path.parent)
    version = content["format_version"]
    if type(version) is not int or version < 1:
        return PARAMS_FORMAT  # the schema names the mistake
    refuse_newer(path, version, PARAMS_FORMAT)
    return version


def _format_of_surroundings(folder: Path) -> int:
    """A file that states no format is as old as the workspace or the version that it lies in."""
    if (stages := folder / "dvc.yaml").is_file():
        return 1 if stages_format(read_yaml(stages), stages) == 1 else PARAMS_FORMAT
    if (manifest := folder / "manifest.json").is_file() and (folder / "dvc.lock").is_file():
        return int(read_document(manifest).get("params_format", PARAMS_FORMAT))
    return PARAMS_FORMAT
