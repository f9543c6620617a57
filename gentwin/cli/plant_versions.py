"""`gentwin versions` in a plant's folder: its sets, and each line-up's last check."""

from collections.abc import Mapping
from dataclasses import asdict
from itertools import combinations
from pathlib import Path
from typing import Any

from gentwin.cli.output import Answer, print_table, say
from gentwin.common.errors import InputError
from gentwin.params.plant import load_plant_params
from gentwin.workspace.plant_checks import last_checks, read_plant_checks, standing_failure
from gentwin.workspace.registry import Registry
from gentwin.workspace.scaffold import open_workspace


def plant_versions(folder: Path) -> Answer:
    params, checks = load_plant_params(folder), read_plant_checks(folder)
    line_ups = (c for n in range(len(params.sets)) for c in combinations(params.sets, n + 1))
    found = {
        "sets": [
            {"name": name, "workspace": str(root), "copy_of": params.sets[name].copy_of}
            | _champion(root)
            for name, root in params.workspaces(folder).items()
        ],
        "last_checks": list(map(asdict, last_checks(checks))),
        "no_green": [list(each) for each in line_ups if standing_failure(checks, params, each)],
    }
    return Answer(found, lambda: _show(found))


def _champion(root: Path) -> dict[str, Any]:
    try:
        version = Registry(open_workspace(root)).champion()
        return {"version": version.number, "kind": version.kind, "error": None}
    except InputError as error:
        return {"version": None, "kind": None, "error": str(error)}


def _show(found: Mapping[str, Any]) -> None:
    print_table(
        ("Set", "Workspace", "Kind", "Version"),
        (
            (
                each["name"],
                f"copy of {each['copy_of']}" if each["copy_of"] else each["workspace"],
                each["kind"] or "",
                str(each["version"] or "none"),
            )
            for each in found["sets"]
        ),
        words=3,
    )
    for each in found["sets"]:
        if each["error"]:
            say(f"\n{each['name']}: {each['error']}")
    say()
    if not found["last_checks"]:
        say("No line-up has been checked. `gentwin check LOG` does so on a log of the whole bus.")
        return
    print_table(
        ("Line-up", "Last check (UTC)", "Conclusion", "Data", "Versions then"),
        (
            (
                " + ".join(check["online"]),
                check["at"][:16].replace("T", " "),
                check["conclusion"],
                "simulated" if check["simulated"] else "measured",
                ", ".join(str(check["members"].get(name)) for name in check["online"]),
            )
            for check in found["last_checks"]
        ),
        words=5,
    )
    if found["no_green"]:
        say(f"\nNo green until a check passes: {'; '.join(map(' + '.join, found['no_green']))}.")
