"""Merge a release's changes to dvc.yaml with a user's, given the template that both began from."""

import re
from io import StringIO
from typing import Any

from ruamel.yaml import YAML

from gentwin.params.yaml_file import parse_yaml

_ABSENT = object()
# Format 1 was also released without -P, which is no edit of the user's.
_EARLY_COMMAND = re.compile(r"(?<=cmd: python )(?=-m gentwin\.tasks \w+$)", re.MULTILINE)

Place = tuple[str, ...]


def merge_stages(base_text: str, users_text: str, new_text: str) -> tuple[str, list[str]]:
    """The merged file, and a note on each of gentwin's entries that the user had edited."""
    users_text = _EARLY_COMMAND.sub("-P ", users_text.replace("\r\n", "\n"))
    if users_text == base_text:
        return new_text, []
    yaml = YAML()
    yaml.preserve_quotes, yaml.width = True, 4096
    yaml.indent(mapping=2, sequence=4, offset=2)
    merged, text = yaml.load(users_text), StringIO()
    notes: list[str] = []
    _merge_entries(parse_yaml(base_text), merged, parse_yaml(new_text), (), notes)
    yaml.dump(merged, text)
    return text.getvalue(), notes


def _merge_entries(base: Any, users: Any, new: Any, place: Place, notes: list[str]) -> None:
    """Changes `users` in place, which keeps its comments and its order."""
    were, theirs, ours = (_by_name(each) for each in (base, users, new))
    if place[:1] == ("stages",) and len(place) > 1:
        added = [name for name in theirs if name not in were and name not in ours]
        notes += [f"Kept your addition {_spell((*place, name))}." for name in added]
    for position, name in enumerate({**ours, **were}):
        entries = [each.get(name, _ABSENT) for each in (were, theirs, ours)]
        value = _merge(entries[0], entries[1], entries[2], (*place, name), notes)
        if value is not entries[1]:
            _put(users, name, value, position)


def _merge(base: Any, users: Any, new: Any, place: Place, notes: list[str]) -> Any:
    if users == new:
        return users
    if any(isinstance(users, kind) and isinstance(new, kind) for kind in (dict, list)):
        _merge_entries(base, users, new, place, notes)
        return users
    if users == base:
        return new
    if users is _ABSENT and place[0] == "stages" and len(place) == 2:
        notes.append(f"Put back the stage {place[1]}, which gentwin runs.")
        return new
    if new == base:
        notes.append(f"Kept your {'removal' if users is _ABSENT else 'edit'} of {_spell(place)}.")
        return users
    notes.append(f"Could not keep your edit of {_spell(place)}, which this release changes too.")
    return new


def _by_name(entries: Any) -> dict[str, Any]:
    if isinstance(entries, list):
        return {_name(entry): entry for entry in entries}
    return dict(entries) if isinstance(entries, dict) else {}


def _name(entry: Any) -> str:
    """DVC lists a path alone, or as the key of its options."""
    return str(next(iter(entry), "") if isinstance(entry, dict) else entry)


def _put(entries: Any, name: str, value: Any, position: int) -> None:
    is_list = isinstance(entries, list)
    names = list(map(_name, entries))
    if name not in names:
        entries.insert(min(position, len(names)), *((value,) if is_list else (name, value)))
    elif value is _ABSENT:
        del entries[names.index(name) if is_list else name]
    else:
        entries[names.index(name) if is_list else name] = value


def _spell(place: Place) -> str:
    return " > ".join(place)
