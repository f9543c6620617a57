"""Write a new plant.yaml, and say what keeps it from answering."""

import os
from collections.abc import Sequence
from pathlib import Path

from gentwin.advice.advisor import load_advisor
from gentwin.advice.plant.plant import open_advisor
from gentwin.common.errors import InputError
from gentwin.common.files import write_text
from gentwin.params.editing import inline_yaml
from gentwin.params.plant import MOST_SETS, PLANT_FILE, PlantParams, load_plant_params
from gentwin.params.reading import validated
from gentwin.params.yaml_file import parse_yaml
from gentwin.workspace.scaffold import open_workspace, refuse_occupied, template


def create_plant(folder: Path, workspaces: Sequence[Path]) -> list[str]:
    """Returns the sets' names, which are those of their folders."""
    refuse_occupied(folder)
    if len(workspaces) > MOST_SETS:
        raise InputError(f"A plant has up to {MOST_SETS} sets, and {len(workspaces)} are named.")
    named: dict[str, Path] = {}
    for workspace in workspaces:
        open_workspace(workspace)
        name = Path(os.path.normpath(workspace.absolute())).name  # a link keeps its own name
        if name in named:
            raise InputError(
                f"{named[name]} and {workspace} would both be the set {name}. Leave one out, and "
                f"add it to {PLANT_FILE} under another name, with its workspace or `copy_of`."
            )
        if "," in name:
            raise InputError(f"{workspace}: a set's name has no comma. Rename the folder.")
        named[name] = workspace
    entries = "\n".join(
        f"  {inline_yaml(name)}:\n    workspace: {inline_yaml(_way_to(workspace, folder))}"
        for name, workspace in named.items()
    )
    before, after = template(PLANT_FILE).split("SETS")
    text = before + entries + after.replace("FIRST", inline_yaml(next(iter(named))))
    validated(PlantParams, parse_yaml(text), "With the folders' names, the plant")
    write_text(folder / PLANT_FILE, text)
    return list(named)


def obstacles(folder: Path) -> list[str]:
    """Every set that has no twin to give; or else the first fault of the whole."""
    found = []
    for name, workspace in load_plant_params(folder).workspaces(folder).items():
        try:
            load_advisor(workspace.resolve())
        except InputError as error:
            found.append(f"Set {name}: {error}")
    if not found:
        try:
            open_advisor(folder).limits(None)
        except InputError as error:
            found.append(str(error))
    return found


def _way_to(workspace: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(workspace.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return workspace.resolve().as_posix()
