"""Commands on the registry: list, roll back, audit and prune."""

import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import Annotated, Any

import typer

from gentwin.cli.output import NOT_PASSED, Answer, print_table, say
from gentwin.common.errors import InputError
from gentwin.common.wording import channel_amount, counted, percent

VersionArgument = Annotated[str | None, typer.Argument(metavar="[VERSION]", help="Such as 3.")]
_REJECTIONS_SHOWN = 5


def versions(context: typer.Context) -> Answer:
    """List the versions, the twins that were rejected, and the age of the last good refresh."""
    from gentwin.params.plant import PLANT_FILE
    from gentwin.workspace.overview import overview
    from gentwin.workspace.registry import Registry
    from gentwin.workspace.scaffold import open_workspace

    if (context.obj / PLANT_FILE).exists():
        from gentwin.cli.plant_versions import plant_versions

        return plant_versions(context.obj)
    found = overview(Registry(open_workspace(context.obj)))
    return Answer(found, lambda: _show_versions(found))


def rollback(
    context: typer.Context,
    version: VersionArgument = None,
    reason: Annotated[str | None, typer.Option(help="Why, for the record.")] = None,
    release: Annotated[
        bool, typer.Option("--release", help="Keep the twin in use; let scheduled runs replace it.")
    ] = False,
) -> Answer:
    """Put an earlier version back in use: by default, the one before."""
    from gentwin.params import load_params
    from gentwin.tasks.plumbing.commit import commit_pointers
    from gentwin.tasks.rollback import roll_back
    from gentwin.workspace.lock import locked
    from gentwin.workspace.registry import Registry
    from gentwin.workspace.scaffold import open_workspace

    if release and version:
        raise InputError("Give a version to roll back to, or --release, not both.")
    registry = Registry(workspace := open_workspace(context.obj))
    params = load_params(workspace.params_file)
    with locked(workspace):
        previous = registry.champion_number()
        if release:
            number = registry.champion().number
            registry.release_hold()
        else:
            number = roll_back(registry, _number(version), reason)
        if params.git.commit:
            commit_pointers(workspace, f"Rollback: version {number}")
    held = registry.pointer()["held"]
    message = f"Version {number} is now the twin in use." + (f" {_HELD}" if held else "")
    return Answer({"champion": number, "previous": previous, "held": held}, lambda: say(message))


def audit(context: typer.Context, version: VersionArgument = None) -> Answer:
    """Rebuild a version, by default the one in use, from its raw logs and compare."""
    from gentwin.tasks.audit import audit as run_audit
    from gentwin.workspace.registry import Registry
    from gentwin.workspace.scaffold import open_workspace

    workspace, number = open_workspace(context.obj), _number(version)
    found = run_audit(
        workspace, Registry(workspace).champion().number if number is None else number
    )
    lines = [f"{found.result.replace('_', ' ').capitalize()}.", *found.findings, *found.code]
    code = NOT_PASSED if found.result == "different" else 0
    return Answer(asdict(found), lambda: say("\n  ".join(lines)), code)


def prune(
    context: typer.Context,
    yes: Annotated[bool, typer.Option("--yes", help="Delete. Without it, only show.")] = False,
) -> Answer:
    """Show which old reports and cached files could be deleted; with --yes, delete it."""
    from gentwin.common.system import remove
    from gentwin.tasks.prune import prunable, size_bytes
    from gentwin.workspace.lock import locked
    from gentwin.workspace.scaffold import open_workspace

    with locked(workspace := open_workspace(context.obj)):
        kinds = prunable(workspace)
        sizes = {kind: sum(map(size_bytes, paths)) for kind, paths in kinds.items()}
        for path in (path for paths in kinds.values() for path in paths if yes):
            remove(path)

    def show() -> None:
        rows = ((kind, str(len(kinds[kind])), f"{size / 1e6:.1f}") for kind, size in sizes.items())
        print_table(("Deleted" if yes else "Would go", "Files", "MB"), rows)
        say(
            "\nEvery version and raw log stays." + ("" if yes else " Add --yes to delete the rest.")
        )

    files = {kind: [str(p.relative_to(workspace.root)) for p in kinds[kind]] for kind in kinds}
    return Answer({"deleted": yes, "bytes": sum(sizes.values()), "files": files}, show)


_HELD = "Scheduled runs promote nothing until you run a refresh that does, or `rollback --release`."


def _number(text: str | None) -> int | None:
    if text is None:
        return None
    if match := re.fullmatch(r"[vV]?([0-9]{1,9})", text):
        return int(match[1])
    raise InputError(f"{text!r} is not a version's number. `gentwin versions` lists them.")


def _show_versions(found: Mapping[str, Any]) -> None:
    if found["versions"]:
        headers = (
            "Version",
            "Status",
            "Created (UTC)",
            "Origin",
            "Kind",
            "Evidence",
            "Data",
            "Error after steps",
            "Inside the band",
        )
        print_table(headers, map(_version_row, found["versions"]), words=8)
    else:
        say("No version has been promoted yet.")
    if refresh := found["last_good_refresh"]:
        days = refresh["age_s"] // 86_400
        age = f"{counted(days, 'day')} ago" if days > 0 else "less than a day ago"
        say(f"\nLast new twin: {_minute(refresh['at'])}, {age}.")
    if check := found["last_check"]:
        say(f"Last check: {_minute(check['at'])}, {check['conclusion']}.")
    for entry in found["rollbacks"]:
        why = f": {entry['reason']}" if entry["reason"] else "."
        say(f"Rollback: {_minute(entry['at'])}, from {entry['from']} to {entry['to']}{why}")
    if found["held"]:
        say(_HELD)
    if rejected := found["rejected"]:
        say(f"\nRejected twins: {len(rejected)}. The newest:")
        for entry in rejected[-_REJECTIONS_SHOWN:]:
            say(f"  {_minute(entry['at'])}  {entry['message']}")


def _version_row(version: Mapping[str, Any]) -> list[str]:
    if "test" not in version:
        return [str(version["version"]), version["status"]]
    return [
        str(version["version"]),
        "in use" if version["status"] == "champion" else version["status"],
        _minute(version["created"]),
        version["origin"].replace("recalibration of", "new bands for"),
        version["kind"],
        version["evidence_text"],
        "simulated" if version["simulated"] else "measured",
        ", ".join(
            channel_amount(value, name) for name, value in version["test"]["event_rmse"].items()
        ),
        percent(version["test"]["joint_coverage"]),
    ]


def _minute(stamp: str) -> str:
    return stamp[:16].replace("T", " ")
